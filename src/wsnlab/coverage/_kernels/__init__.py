"""The fast ways to score a candidate, each behind the referee's `Kernel`."""
