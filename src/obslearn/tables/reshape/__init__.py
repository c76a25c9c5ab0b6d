"""Tables of other shapes, turned into a column for each sensor and a row for each time."""
