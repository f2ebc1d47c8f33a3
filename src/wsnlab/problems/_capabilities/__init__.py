"""What only some kinds of problem can do. A kind inherits from each class that applies to it."""
