"""The command line, and the files that it reads and writes."""

from .command import main

__all__ = ["main"]
