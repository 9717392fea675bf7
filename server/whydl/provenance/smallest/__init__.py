"""Supports in order of size."""
