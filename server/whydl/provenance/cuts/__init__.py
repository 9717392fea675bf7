"""Essential facts, cheapest cuts and blame."""
