"""Tables as people save them.

A format's reader yields rows of text, `header` finds where the data begin, `numbers` reads the
cells, and `table` gathers them in columns. Nothing here knows which column is a sensor.
"""
