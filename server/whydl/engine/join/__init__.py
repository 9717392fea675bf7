"""Matching one rule body against tables."""
