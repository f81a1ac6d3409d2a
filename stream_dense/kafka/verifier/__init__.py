"""Verification as a service: follows the topics, and writes verdicts."""
