"""`FitOptions`: the keywords that the fits and the analyses share, checked and resolved once.

To add an option, give `FitOptions` an attribute, check it in `from_keywords`, and describe it in
docstrings.py. Each function that offers it then passes it on by name.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, get_args

from .._arguments import check_choice, check_count, check_rank, resolve_seed
from .._report.codes import Code
from .._report.diagnostics import Diagnostic, Remedy, describe_option
from .._types import Data, NanPolicy, Prepare, Rank, Seed, SpectrumMethod, record
from .band import Band
from .controls import (
    AlgorithmControl,
    AlgorithmLike,
    Controls,
    EntropyControl,
    EntropyLike,
    SpectrumControl,
    SpectrumLike,
)
from .read_controls import read_control, read_spectrum_control

NAN_POLICIES: tuple[NanPolicy, ...] = get_args(NanPolicy)
_PREPARATIONS: tuple[Prepare, ...] = get_args(Prepare)


@record
class FitOptions:
    """The options of a fit, in the form in which the rest of the package reads them."""

    controls: Controls
    n_comp: int | None = None  # None for as many as the rank allows
    rank: Rank = None
    series_weights: Data = None  # as given: only the data's labels can put them in order
    prepare: Prepare | None = None
    steady_series: tuple[int, ...] = ()  # only the command gives these, from its file's digits
    nan_policy: NanPolicy = "raise"
    seed: int = 0
    n_jobs: int | None = None
    progress: bool = False
    is_default_method: bool = False  # then data that are not in one piece may switch it to Welch's

    @classmethod
    def from_keywords(
        cls,
        function: Callable[..., object],
        data: Data = None,
        *,
        n_comp: int | None = None,
        rank: Rank = None,
        series_weights: Data = None,
        prepare: Prepare | None = None,
        fs: float | None = None,
        band: Band | None = None,
        spectrum_control: SpectrumLike = None,
        entropy_control: EntropyLike = None,
        algorithm_control: AlgorithmLike = None,
        nan_policy: NanPolicy = "raise",
        random_state: Seed = 0,
        n_jobs: int | None = None,
        progress: bool = False,
        other_keywords: Mapping[str, Any] | None = None,
        default_method: SpectrumMethod = "mvspec",
        accepts_band: bool = True,
    ) -> "FitOptions":
        """Check the keywords of a public function.

        `function` is that function, so that an error can list its keywords. `data` is only looked
        at for the sampling rate of a recording. `other_keywords` are its ``**options``, which must
        be settings of the spectrum. `default_method` is its estimator when nothing names or
        implies another, and `accepts_band` says whether it can work within a band.
        """
        spectrum, is_default_method = read_spectrum_control(
            function,
            spectrum_control,
            {"fs": fs, "band": band, **(other_keywords or {})},
            data=data,
            default_method=default_method,
            accepts_band=accepts_band,
        )
        entropy = read_control(EntropyControl, entropy_control)
        if entropy.prior_weight == 1:
            raise ValueError("prior_weight=1 ignores the data and leaves nothing to search for")
        algorithm = read_control(AlgorithmControl, algorithm_control)
        return cls(
            controls=Controls(spectrum, entropy, algorithm),
            n_comp=None if n_comp is None else check_count(n_comp, "n_comp"),
            rank=check_rank(rank),
            series_weights=_check_weights_keyword(series_weights),
            prepare=check_prepare(prepare),
            nan_policy=check_choice(nan_policy, "nan_policy", NAN_POLICIES),
            seed=resolve_seed(random_state),
            n_jobs=n_jobs,
            progress=progress,
            is_default_method=is_default_method,
        )

    @property
    def spectrum(self) -> SpectrumControl:
        """The settings of the spectrum estimate."""
        return self.controls.spectrum

    @property
    def fixed_rank(self) -> int | None:
        """The rank if it is a number; None for every direction, or while it is still "auto"."""
        return self.rank if isinstance(self.rank, int) else None

    @property
    def has_automatic_weights(self) -> bool:
        """Whether `series_weights` is "auto"."""
        return isinstance(self.series_weights, str)

    def require_n_comp(self) -> int:
        """Return `n_comp`, for a function that does not take None for it."""
        return check_count(self.n_comp, "n_comp")

    def with_spectrum(self, spectrum: SpectrumControl) -> "FitOptions":
        """Return the same options with other settings of the spectrum estimate."""
        if spectrum is self.spectrum:
            return self
        return replace(self, controls=replace(self.controls, spectrum=spectrum))

    def check_for_fit(self, n_series: int) -> None:
        """Refuse options that a fit of so many series cannot follow."""
        if n_series < 2:
            message = "ForeCA combines at least two series, but there is only one (n_features = 1)"
            remedy = Remedy("Use omega() or significance() for one series", "Rate it with --screen")
            raise Diagnostic(Code.SINGLE_SERIES, message, [remedy]).as_error()
        if self.spectrum.method == "ar":
            raise ValueError("the method 'ar' is for one series, so a fit cannot use it")
        self.check_n_comp(n_series, "the number of series")
        self.check_rank(n_series)

    def check_rank(self, n_series: int) -> None:
        """Refuse a rank below the number of components, or above the number of series."""
        rank = self.fixed_rank
        min_rank = self.n_comp or 1
        if rank is not None and not min_rank <= rank <= n_series:
            limits = f"{min_rank}, the number of components, to {n_series}, the number of series"
            message = describe_option("rank", f"must be from {limits}, not {rank}")
            raise Diagnostic(Code.INVALID_OPTION, message).as_error()

    def check_n_comp(self, maximum: int, reason: str) -> None:
        """Refuse more components than `maximum`, which `reason` explains."""
        n_comp = self.n_comp
        if n_comp is not None and n_comp > maximum:
            message = describe_option(
                "n_comp", f"must be from 1 to {maximum}, {reason}, not {n_comp}"
            )
            raise Diagnostic(Code.INVALID_OPTION, message).as_error()


def check_prepare(prepare: object) -> Prepare | None:
    """Check the option `prepare`."""
    if prepare is None:
        return None
    return check_choice(prepare, "prepare", _PREPARATIONS)


def _check_weights_keyword(series_weights: Data) -> Data:
    """Refuse any text but "auto". Numbers are checked once the series are known."""
    if isinstance(series_weights, str) and series_weights != "auto":
        raise ValueError(
            f"series_weights must be 'auto' or a number for each series, not {series_weights!r}"
        )
    return series_weights
