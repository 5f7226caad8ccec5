"""Find out when each row of a table was observed, and which times come next.

Whatever labels the rows is turned into one `TimeAxis`, from which the rest of the package learns
the usual step, the absent times and the times of a forecast. From the input to the axis:

1. `indexes.py` takes a pandas index or a Narwhals column apart into keys. It also makes the index
   of a forecast. (The command makes keys of a file's columns itself.)
2. `keys.py` finds the keys that hold times, and combines them: a date with a clock, say, or a year
   with a month.
3. `text.py` reads keys that are text. It leaves the date in each cell to `dates.py`, and the time
   of day to `clocks.py`.
4. `axis.py` holds `TimeAxis`, and converts between rows and durations. `calendars.py` knows the
   weekends, holidays, nights and changes of the clock that the axis must allow for. `sparse.py`
   finds the step of a table that has rows for only a few of its times.

pandas is optional, so it is imported only inside the functions that need it.
"""
