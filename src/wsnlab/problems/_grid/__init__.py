"""What `area` and `terrain` share: a grid of cells, of which as many as possible are covered."""
