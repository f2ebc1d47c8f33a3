"""The fast ways to score a candidate, behind the one interface in `interface`."""
