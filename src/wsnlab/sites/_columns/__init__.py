"""What the columns of a table, or the properties of features, mean, and which go unused."""
