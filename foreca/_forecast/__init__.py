"""Forecasts of the series, from their components.

docs/method.md gives the recipe. From the top down:

- `request` and `result`: the checked arguments, and the public `Forecast`.
- `history`: the steps from a labelled history to a `Forecast`.
- `ensemble`: the forecast of an array of rows, as a weighted mean of a few members.
- `members`: each member, a sum of autoregressions of the series or of their changes.
- `variances`: the variances of the ensemble's errors, which give the intervals.
- `calendar`: the seasons that the times suggest, and each row's position in them.
- `seasons`: the effects of those seasons on each series.
- `persistence`: how far each series is from returning to its mean.
- `gaps`: the imputation of missing values in a history.
"""
