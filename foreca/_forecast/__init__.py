"""Forecasts of the series, from their components."""
