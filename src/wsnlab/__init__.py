"""Compare and tune the algorithms that place wireless sensors."""
