"""From a derived fact back to its rule instances."""
