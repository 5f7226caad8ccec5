"""Forecasts of the series, from their components.

docs/method.md gives the recipe. From the top down:

- `result`: the public `Forecast`, and the step from a labelled history to it.
- `ensemble`: the forecast of an array of rows, as a weighted mean of a few members.
- `members`: each member, a sum of autoregressions of the series or of their changes.
- `variances`: the variances of the ensemble's errors, which give the intervals.
- `seasons`: the season that the times suggest, and its effects on each series.
- `gaps`: the imputation of missing values in a history.
"""
