"""Checks for faults of the data that would give a confident but wrong answer.

`values.check_series` is the entry point, and each other module looks for one kind of fault.
docs/checks.md lists them all. The checks that need the covariance matrix are in
`_preprocess/collinearity.py`.
"""
