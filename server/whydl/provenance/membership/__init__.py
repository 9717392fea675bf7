"""Deciding whether a set of facts is a support."""
