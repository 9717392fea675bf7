"""Essential facts and smallest cuts."""
