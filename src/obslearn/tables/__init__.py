"""From bytes to recordings: tables as people save them.

A format's reader yields rows of text, `header` finds where the data begin, `numbers` reads the
cells, and `table` gathers them in columns. `roles` picks the time, the inputs, the sensors and the
recordings, `times` and `steps` place the rows on the model's steps, and `loading` leads the way.
`row_by_row` does the same for the online filter.
"""
