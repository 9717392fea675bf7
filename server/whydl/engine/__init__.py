"""Rules and input facts in, the model out: answers, rounds and rule instances."""
