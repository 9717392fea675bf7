"""Finding facts: search, the list of relations, and what is offered on a list of answers."""
