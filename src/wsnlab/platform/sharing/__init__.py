"""Results that go from one person or machine to another: merged, bundled and verified."""
