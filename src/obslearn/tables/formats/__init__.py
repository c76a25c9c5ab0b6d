"""Files and objects of every format, read into tables. `dispatch` picks the reader.

A reader of named arrays only lists what a file holds, as a tree of `Stored` arrays. `variables`
gives each a name, `selection` finds those that form a table, and `assembly` checks its size and
only then loads them.
"""
