"""A finished run as the model: its relations, proofs through them, and how it differs from ours."""
