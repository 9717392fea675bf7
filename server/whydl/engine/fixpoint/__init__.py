"""Running rules until they derive nothing new."""
