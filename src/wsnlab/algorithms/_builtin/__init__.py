"""One file for each built-in algorithm, named after it."""
