"""Read data files as people save them, for the command line.

Whatever is skipped, set aside or guessed gets a warning. Where a file is ambiguous, an error names
the flag that settles it. `read.read_file` drives the first four stages, and `series.py` the last.

1. Bytes to cells. `read.py` tells the format from the content. `encodings.py` decodes text,
   `delimited.py` splits it into cells, and `workbook.py` gets the cells of an .xlsx file. The
   result is a `Sheet` (`sheet.py`), in which nothing has a meaning yet.
2. With --transpose, `transpose.py` swaps the rows and the columns of the sheet.
3. Cells to a table. `layout.py` finds the table among titles, totals and footers. It learns from
   `shape.py` what a row of data looks like, and from `header.py` which rows name the columns.
4. The table to columns. `columns.py` turns the cells into a `Column` each, with the spellings of
   numbers that `numbers.py` knows. The result is a `File`. ARFF (`arff.py`), Parquet and .npy
   files declare their columns, and so begin here.
5. Columns to series. `series.py` sets aside the dates, counters and labels, and puts the rows in
   the order of their times. `long.py` refuses a table with a row for each time of each series.
   The result is a `FileSeries`, which `netcdf.py` makes straight from a NetCDF file.

`csv.py` goes the other way, and writes results.
"""

from ..._optional import import_extra

# Say which extra to install, before a module of this package fails to import pandas.
import_extra("pandas", "cli")
