"""What came of tuning: its records, their figures, and their words."""
