"""What each name in a syntax tree stands for."""
