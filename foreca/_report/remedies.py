"""The remedies that several findings share."""

from .diagnostics import Remedy, suggest_option

FILL_GAPS = suggest_option("nan_policy", "fill", " to fill each gap from the other series")
OMIT_GAPS = suggest_option("nan_policy", "omit", " to use the gap-free stretches")
REFIT_TO_FILL = Remedy(
    "New rows may have gaps only if the fit itself was made with nan_policy='fill'", command=""
)
REDUCE_RANK = suggest_option("rank", "auto", ", which first reduces the series by PCA")
TRANSPOSE = Remedy(
    "If each row is a series, transpose", "If each row is a series, pass --transpose"
)
USE_WELCH = suggest_option("spectrum_control", "welch")
DIFFERENCE_LEVELS = Remedy(
    "Pass prepare='diff' if these are levels", "Pass --transform diff", flags="--transform"
)
DIFFERENCE_WITHOUT_LOG = Remedy("Pass prepare='diff'", "Try --transform diff")
ABSENT_IS_ZERO = Remedy(
    "If a series without a row at some time is zero then, declare absent='zero'",
    "If a series without a row at some time is zero then, pass --absent zero",
)
TAKE_ROWS_AS_THEY_STAND = Remedy(
    "If the rows are in order, and these are not their times, pass "
    "foreca.TimeSeries(data, time=False)",
    "If the rows are in order, and these are not their times, pass --no-time",
)
DECLARE_AXES_OF_TRIALS = Remedy(
    "If time is the last axis, as in MNE and aeon, pass foreca.TimeSeries(data, axes=('trial', "
    "'series', 'time')); if not, axes=('trial', 'time', 'series') says so",
    command="",
)
