"""A reader for each kind of container. Each gives arrays of numbers, and their `Labels`.

`tables.read_table` chooses among the readers of arrays, pandas frames and other frames. xarray's
fields and MNE's recordings may hold several trials, so their readers return a list of tables.
"""
