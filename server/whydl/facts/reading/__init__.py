"""Fact files and Python rows into columns."""
