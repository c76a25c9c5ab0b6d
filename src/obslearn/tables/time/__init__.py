"""From the cells of a time column to numbers, and from those to the model's steps."""
