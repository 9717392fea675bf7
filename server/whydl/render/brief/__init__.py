"""The brief form of an explanation, which says each thing once."""
