"""Puts questions to the engine and to provenance, and gives their answers in the user's terms."""
