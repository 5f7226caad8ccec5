"""The command line: read a file, call the library, and write what it found.

command.py     `main`, with its errors and notes
arguments.py   the flags
files/         from a file to a table
fit.py         a fit and the analyses around it; levels.py and outputs.py serve it
screen.py      --screen
"""

from .command import main

__all__ = ["main"]
