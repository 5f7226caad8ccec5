"""Will the components hold up? Fit on the early rows, and forecast the late ones."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._arguments import check_count, check_number, check_rank, make_workers, resolve_seed
from .._data.checks.values import flatten_rounding_noise
from .._data.labels import numbered_names
from .._data.moments import difference_covariance
from .._data.panel import Panel
from .._data.read import read_to_fit
from .._data.validate import drop_empty_series, validate_panel
from .._fit.fitter import Fitter
from .._fit.rank import SCORED_BY_DEFAULT, Fold, RankCurve, cross_validate, sample_of
from .._measures.autoregression import forecast_r2
from .._options.controls import AlgorithmLike, Controls, EntropyLike, SpectrumLike, welch_by_default
from .._preprocess.imputer import filled
from .._preprocess.principal_components import principal_components
from .._report.printouts.fit import trend_caution
from .._report.tables import Printable, Table
from .._report.text import format_count, format_list
from .._threads import Workers
from .._types import Array, Axes, Data, Labelled, Rank, Seed, public_record

_LEAST_EARLY_ROWS, _LEAST_LATE_ROWS = 10, 4
# On m rows of white noise, the best lag-one forecast has R^2 = chi^2(1) / m, and 95% of chi^2(1)
# lies below 3.84.
_LUCK = 3.84
_CLEAR_LEAD = 0.02  # in mean R^2


@public_record
class Holdout(Printable):
    """The result of `holdout`. It prints as a table with a verdict.

    Each R^2 is of one-step forecasts on the late rows, against the mean of the early ones: 0 is
    no better than that mean, and below 0 is worse.

    Attributes
    ----------
    r2 : (n_comp,)
        Of the ForeCs.
    r2_pca, r2_sfa : (n_comp,)
        Of the leading principal components of the standardised series, and of the slowest features.
    r2_series : (n_comp,)
        Of the single series that were easiest to forecast on the early rows.
    best_series : list of str
        Their names.
    loadings : (n, n_comp)
        Of the ForeCs, from the early rows.
    rank, rank_sfa : int
        The number of directions that ForeCA and SFA searched.
    rank_curve : RankCurve or None
        The cross-validation behind ForeCA's ``rank="auto"``.
    n_train, n_test : int
        The number of early and of late rows.
    """

    r2: Labelled
    r2_pca: Labelled
    r2_sfa: Labelled
    r2_series: Labelled
    best_series: list[str]
    loadings: Labelled
    rank: int
    rank_sfa: int
    rank_curve: RankCurve | None
    n_train: int
    n_test: int
    _trending: Array | tuple[()] = ()

    def plot(self, ax: "Axes | None" = None) -> Axes:
        """Draw each method's R^2; see `foreca.plot.holdout`."""
        from .._plots.validation import holdout

        return holdout(self, ax)

    def _report(self) -> list[str | Table]:
        methods = {
            f"ForeCA, rank {self.rank}": self.r2,
            "PCA": self.r2_pca,
            f"SFA, rank {self.rank_sfa}": self.r2_sfa,
            "best series": self.r2_series,
        }
        columns = {name: [f"{x:z.2f}" for x in (*r2, np.mean(r2))] for name, r2 in methods.items()}
        columns[""] = [*self.best_series, ""]
        return [
            f"One-step R^2 on the last {format_count(self.n_test, 'row')}, "
            f"after a fit on the first {self.n_train:,}",
            Table([*range(1, len(self.r2) + 1), "mean"], columns),
            self._verdict(),
            *trend_caution(np.asarray(self._trending)),
        ]

    def _verdict(self) -> str:
        holds = np.asarray(self.r2) > _LUCK / self.n_test
        names = np.array(numbered_names("ForeC", len(holds)))
        if not holds.any():
            verdict = "No component holds up: on new rows, none clearly beats its mean."
        elif holds.all():
            verdict = "Every component holds up on new rows."
        else:
            verdict = (
                f"Holding up on new rows: {format_list(names[holds].tolist())}. "
                f"Not clearly better than the mean: {format_list(names[~holds].tolist())}."
            )
        rivals = {"PCA": self.r2_pca, "SFA": self.r2_sfa, "the best series": self.r2_series}
        own = float(np.mean(self.r2))  # to be less bad than a rival that fails is no lead
        leads = {name: min(own - np.mean(r2), max(own, 0)) for name, r2 in rivals.items()}
        groups = {
            "better than": [name for name, lead in leads.items() if lead > _CLEAR_LEAD],
            "about as well as": [name for name, lead in leads.items() if abs(lead) <= _CLEAR_LEAD],
            "worse than": [name for name, lead in leads.items() if lead < -_CLEAR_LEAD],
        }
        phrases = [
            f"{how} {' and '.join(which).replace(' and ', ', ', max(len(which) - 2, 0))}"
            for how, which in groups.items()
            if which
        ]
        return f"{verdict}\nForeCA does {'; '.join(phrases)}."


def holdout(
    series: Data,
    n_comp: int | None = None,
    *,
    test_share: float = 0.3,
    rank: Rank = "auto",
    series_weights: Data = None,
    prepare: str | None = None,
    spectrum_control: SpectrumLike = "welch",
    entropy_control: EntropyLike = None,
    algorithm_control: AlgorithmLike = None,
    nan_policy: str = "raise",
    random_state: Seed = 0,
    n_jobs: int | None = None,
    progress: bool = False,
    **options: Any,
) -> Holdout:
    """Fit on the early rows, and see how well each component can be forecast on the late ones.

    Each component gets an autoregression on the early rows, which forecasts the late rows one
    step ahead. PCA, SFA and the best single series are scored in the same way. The fill, the
    centring, the scaling, the rank and the choice of series all come from the early rows alone.

    Parameters
    ----------
    series : (T, n)
        As in `foreca`, but not a Dask array. Trials are taken in their order.
    n_comp : int, optional
        Three by default, or as many as the rank allows.
    test_share : float
        The share of the rows that is held out, at the end.
    rank : int, "auto" or None
        As in `foreca`. With ``"auto"``, SFA gets a cross-validation of its own.
    spectrum_control, entropy_control, algorithm_control, nan_policy, **options
        As in `foreca`, but Welch's estimator is the default.
    series_weights, prepare : optional
        As in `foreca`.

        .. versionadded:: 0.3.0
    random_state, n_jobs, progress
        As in `foreca`.

    Returns
    -------
    Holdout

    Examples
    --------
    >>> import numpy as np
    >>> import foreca
    >>> rng = np.random.default_rng(0)
    >>> cycle = np.sin(np.arange(200) / 2)
    >>> panel = np.outer(cycle, rng.standard_normal(300)) + rng.standard_normal((200, 300))
    >>> bool(foreca.holdout(panel, 1).r2[0] > 0.9)
    True
    """
    spectrum = welch_by_default(spectrum_control)
    controls = Controls.read(spectrum, entropy_control, algorithm_control, options, data=series)
    panel = read_to_fit(
        series, nan_policy, prepare=prepare, weights=series_weights, rank=(rank := check_rank(rank))
    )
    if panel.lazy:
        raise TypeError("holdout needs the rows in memory: compute() a part of the array")
    panel = validate_panel(panel, controls.spectrum.method)
    n_train = _early_rows(panel, check_number(test_share, "test_share", 0, 1, "()"))
    labels, early = panel.labels, flatten_rounding_noise(drop_empty_series(panel.first(n_train)))
    rows = panel.load_rows(panel.rows)
    is_seen, (training, filler) = ~np.isnan(values := rows.trials[0]), filled(early)
    late = slice(n_train, rows.count)

    def r2_of(columns: Array, tested: slice = late, seen: Any = True) -> Array:
        chosen = rows.with_values(columns)
        return forecast_r2(chosen, chosen.between(0, n_train), tested, seen)

    with make_workers(n_jobs) as workers:
        if n_comp is None:
            most = min(SCORED_BY_DEFAULT, rank) if isinstance(rank, int) else SCORED_BY_DEFAULT
            n_comp = principal_components(training.rows, labels, most, workers).rank
        n_comp = check_count(n_comp, "n_comp")
        fitter = Fitter(n_comp, controls, resolve_seed(random_state), workers, progress, rank=rank)
        fitter.check(labels.count)
        model = fitter.fit_admitted(early)
        rank_sfa = _sfa_rank(early, n_comp, workers) if rank == "auto" else model.whitener.rank

        centred = (filler(values) if filler else values) - model.whitener.center
        white = centred @ principal_components(training.rows, labels, rank_sfa, workers).matrix
        changes = difference_covariance(early.rows.with_values(white[:n_train]), 1, workers)
        slowest = np.linalg.eigh(changes)[1][:, :n_comp]
        in_sample = r2_of(centred, slice(0, n_train), is_seen)
        in_sample[(model.whitener.scale == 0) | ~is_seen[late].any(axis=0)] = np.nan
        best = np.argsort(-in_sample, kind="stable")[:n_comp]
        best_names = [labels.names[k] for k in best]
        scores = centred @ model.loadings
        return Holdout(
            r2=labels.vector(r2_of(scores), model.names),
            r2_pca=labels.vector(r2_of(white[:, :n_comp]), numbered_names("PC", n_comp)),
            r2_sfa=labels.vector(r2_of(white @ slowest), numbered_names("SF", n_comp)),
            r2_series=labels.vector(r2_of(centred[:, best], late, is_seen[:, best]), best_names),
            best_series=best_names,
            loadings=labels.matrix(model.loadings, columns=model.names),
            rank=model.whitener.rank,
            rank_sfa=white.shape[1],
            rank_curve=model.rank_curve,
            n_train=n_train,
            n_test=rows.count - n_train,
            _trending=model.cycles_in(panel).trending,
        )


def _early_rows(panel: Panel, test_share: float) -> int:
    n_train = int((1 - test_share) * panel.rows.count)
    n_test = panel.rows.count - n_train
    if n_train < _LEAST_EARLY_ROWS or n_test < _LEAST_LATE_ROWS:
        raise ValueError(
            f"too few rows: test_share={test_share:g} leaves {n_train} to fit and {n_test} to "
            f"test, but holdout needs {_LEAST_EARLY_ROWS} and {_LEAST_LATE_ROWS}"
        )
    return n_train


def _sfa_rank(panel: Panel, n_comp: int, workers: Workers) -> int:
    def slowest(fold: Fold, ranks: Sequence[int], workers: Workers) -> Iterator[Array]:
        changes = difference_covariance(fold.training, 1, workers)
        return (np.linalg.eigh(changes[:rank, :rank])[1][:, :n_comp] for rank in ranks)

    return cross_validate(sample_of(panel), panel.labels, n_comp, [slowest], workers)[0].rank
