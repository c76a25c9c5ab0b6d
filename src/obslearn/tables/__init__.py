"""From bytes to recordings: tables as people save them.

`loading.place_tables` is the way in, `options` says how to read, and `placed` is the result.
On the way, `formats` and `text` read a source into a `table.Table`, `reshape` gives it a column
for each sensor, `columns` picks the inputs and the sensors, and `time` puts the rows on the
model's steps. `stream` does the same for rows that arrive one at a time.
"""
