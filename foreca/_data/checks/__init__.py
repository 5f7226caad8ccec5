"""Checks for faults of the data that would give a confident but wrong answer."""
