"""Estimate spectra, and hold the estimates in the forms that a fit or a user needs.

Throughout, T is the number of rows, n the number of series, and F the number of frequencies above
zero. S_j is the (n, n) spectral matrix at frequency j. docs/method.md gives the formulas.

Begin with these:

- plan.py: `SpectrumPlan`, which fixes an estimator for one length of series, and gives the
  spectrum of each series on its own.
- whitened.py: `WhitenedSpectrum`, the joint spectrum of whitened series, which a fit searches.
- cospectrum.py: `Cospectrum`, the real parts of the S_j, stored as factors or as triangles.
- result.py: `Spectrum`, the full complex matrices, which users receive and pass in.

The estimators:

- tapers.py: applies tapers and transforms the series, for the periodogram, WOSA, multitaper and
  Welch's estimator.
- windows.py: the window functions of those four.
- segmentation.py: the length of Welch's segments, and the rows at which they start.
- adaptive.py: the adaptive multitaper, "pspectrum".
- autoregressive.py: Burg's autoregressions, and the estimator "ar".
- weighting.py: the options `spans` and `kernel`.
- spline.py: the option `smoothing`.

Welch's estimator for data that are read a part at a time:

- segment_sums.py: `SegmentSums`, the sums over segments, which merge in any grouping.
- welch_sums.py: `WelchSums`, those sums together with the mean and the covariance.
- stream.py: gathers them from rows that arrive chunk by chunk.
- distributed.py: gathers them from a Dask array.

Frequencies and bands:

- frequencies.py: the frequencies of a transform, and which of them lie in a band.
- units.py: converts the user's `fs` and `band` to cycles per row.
- baseband.py: cuts series to a band.
- filter_check.py: warns of data that were filtered before the fit.
"""
