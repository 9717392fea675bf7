"""Terms and comparisons, evaluated over whole columns."""
