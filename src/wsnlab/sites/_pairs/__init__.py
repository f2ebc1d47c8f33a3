"""Reading long tables that lay out no field: pairs of a site and a point, and radio surveys.

`plain_table` opens one file and finds its columns, `values` reads their cells, and `load` puts the
files of pairs together. `survey` reads the levels that `wsnlab calibrate` fits.
"""
