"""Reading the tables of a problem that has no geometry: pairs of a site and a point, and lists.

`plain_table` opens one file and finds its columns, `values` reads their cells, and `load` puts the
files together.
"""
