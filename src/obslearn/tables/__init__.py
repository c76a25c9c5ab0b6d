"""From bytes to recordings: tables as people save them.

A format's reader yields rows of text, `header` finds where the data begin, `numbers` reads the
cells, and `table` gathers them in columns. `readings` then picks the time, the inputs and the
sensors, and places the rows on the model's steps.
"""
