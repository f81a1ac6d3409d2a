"""Checks of records against the raw interactions, by code that the analyses do not use."""
