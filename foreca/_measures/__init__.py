"""Measures of series: how forecastable they are, and which cycles they hold.

docs/method.md gives the rules and their reasons.

Forecastability:

- `entropy`: the entropy of a distribution, and of a spectrum taken as a distribution.
- `omega`: Omega and the spectral entropy of each series in a table.
- `forecastability`: the score of `screen`, which does not depend on the length, and its test.
- `demand`: the kind and the relative error that `screen` gives to each series.

Dependence on the past:

- `ljung_box`: autocorrelations, and the test that they are all zero.
- `autoregression`: the Yule-Walker fit, and the forecasts and errors of any autoregression.

Cycles:

- `periods`: the main period of each series. Start here; it calls the next six modules.
- `bridging`: interpolation across short gaps, so that a cycle keeps its phase.
- `spectral_lines`: sharp peaks of the periodogram, refined by least squares.
- `broad_peaks`: the peak of an autoregression's spectrum, and the check for a trend.
- `welch_peaks`: periods and trends where only Welch's estimate is at hand.
- `harmonics`: whether a peak is a harmonic of a longer cycle.
- `spikes`: series that are mostly a few spikes, and so get no period.
- `carriers`: which series carry a component's cycle, and with what phase.
"""
