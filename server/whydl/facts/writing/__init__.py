"""Columns into output files and text."""
