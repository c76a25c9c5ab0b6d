"""Text as rows of cells: its encoding, its separator, its header and its numbers."""
