"""Kernels on static graphs. An edge list is two int32 arrays of node numbers."""
