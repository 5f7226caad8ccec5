"""Data and single runs of experiments. Tests take a few, and benchmarks/ makes tables of many."""
