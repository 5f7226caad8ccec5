"""The analyses that are built on fits: tests, validation, refits, and the screening of series."""
