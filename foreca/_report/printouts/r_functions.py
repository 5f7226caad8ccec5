"""The printouts of R's step-by-step functions, and of SFA."""

import numpy as np

from ..._analyses.sfa import SlowFeatures, SlowFeatureSummary
from ..._data.labels import numbered_names
from ..._r.em_steps import MStep
from ..._r.runs import Run
from ..._r.weightvectors import OneWeightvector, WeightvectorSummary
from ..._r.whiten import Whitened
from ..tables import Part, number_table, row_names
from ..text import format_count, format_p_value


def describe_whitened(whitened: Whitened) -> list[Part]:
    """Give the rank, and each series' mean and standard deviation."""
    columns = {"center": whitened.center, "scale": whitened.scale}
    return [
        f"Whitened: {format_count(len(whitened.u), 'row')} of {len(whitened.center):,} series, "
        f"rank {len(whitened.values)}. The white series are in u.",
        number_table(row_names(whitened.center), columns),
    ]


def describe_m_step(step: MStep) -> list[Part]:
    """Give the eigenvalue and its eigenvector."""
    table = number_table(row_names(step.vector), {"vector": step.vector})
    return [f"M step: eigenvalue {step.value:.6g}", table]


def describe_run(run: Run) -> list[Part]:
    """Say where a run began and where it ended."""
    steps = format_count(run.iterations, "step")
    heading = f"Omega {run.omega:.2f}%, from {run.omega_trace[0]:.2f}% in {steps}"
    if not run.converged:
        heading += ", not converged"
    columns = {"start": run.weightvector_trace[0], "weight": run.weightvector}
    return [heading, number_table(run.names, columns)]


def describe_one_weightvector(result: OneWeightvector) -> list[Part]:
    """Name the start that won, and describe its run."""
    return [f"The best start: {result.best_attempt}", *describe_run(result.estimate)]


def describe_weightvector_summary(summary: WeightvectorSummary) -> list[Part]:
    """Give the score's Omega and p-value, and the weights."""
    return [
        f"Omega {summary.omega:.2f}%, p-value {format_p_value(summary.p_value)} (Ljung-Box test, "
        f"lag {summary.lag}, which knows nothing of the search)",
        number_table(row_names(summary.weightvector), {"weight": summary.weightvector}),
    ]


def describe_slow_features(features: SlowFeatures) -> list[Part]:
    """Tabulate the slowness of each feature, and the autocorrelation that it stands for."""
    slowness = np.asarray(features.sdev)
    # The differences of a series with unit variance have the variance 2 (1 - autocorrelation).
    columns = {"sdev": slowness, "autocorrelation": 1 - 0.5 / slowness}
    return [
        f"SFA: {format_count(len(slowness), 'feature')} of {len(features.center):,} series, "
        f"{format_count(features.n_obs, 'row')}, slowest first",
        number_table(numbered_names("SF", len(slowness)), columns),
    ]


def describe_slow_feature_summary(summary: SlowFeatureSummary) -> list[Part]:
    """Give R's table of the importance of each feature."""
    columns = {
        "sdev": summary.sdev,
        "proportion": summary.proportion,
        "cumulative": summary.cumulative,
    }
    return [
        "sdev is 1 / the variance of the differences; the proportions are of its square.",
        number_table(numbered_names("SF", len(summary.sdev)), columns),
    ]
