"""Replay every call that was recorded from R's ForeCA (see reference/README.md)."""

import json
import warnings
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import foreca

from ..helpers import assert_same_up_to_sign, assert_white
from ..recipes import workloads

REFERENCE = Path(__file__).parents[1] / "reference"
CALLS = [
    pytest.param(call, id=f"{path.stem[-5:]}-{number}-{call['function']}")
    for path in sorted(REFERENCE.glob("functions_*.json"))
    for number, call in enumerate(json.loads(path.read_text()))
]
FITS = [
    pytest.param(json.loads(p.read_text()), id=p.stem) for p in sorted(REFERENCE.glob("fits/*"))
]
DATA_ARGUMENTS = {"series", "data", "U", "f.U", "mvspectrum.output"}


def named_data(name):
    kind, _, name = name.rpartition(":")
    eu = workloads.eu_returns()
    data = {"eu": eu, "odd": eu[:41, :3], "even": eu[:40, :3]}.get(name)
    data = getattr(foreca.datasets, f"load_{name}")() if data is None else data
    if kind in ("white", "normalized"):
        data = foreca.whiten(data).u
    if kind in ("spectrum", "normalized"):
        data = foreca.mvspectrum(data, normalize=kind == "normalized")
    return data


def python_name(name):
    return name.lower().replace(".", "_")


@pytest.mark.parametrize("call", CALLS)
def test_recorded_call(call):
    name, args, wanted = call["function"], call["args"], call["value"]
    function = reduce(getattr, name.removeprefix("foreca.").split("."), foreca)
    keywords = {
        python_name(k): named_data(v) if k in DATA_ARGUMENTS else v for k, v in args.items()
    }
    with warnings.catch_warnings(action="ignore", category=foreca.ConvergenceWarning):
        found = function(**keywords)

    control = args.get("spectrum.control", {})
    if control.get("smoothing"):  # this stands in for another R package
        assert_allclose(found, wanted, rtol=0.1, atol=0.1)
    elif control.get("method") == "pspectrum":
        assert_allclose(
            found, wanted, rtol=0, atol=0.02
        )  # R takes over 1,000 tapers on long series
    elif name == "Omega":
        assert_allclose(found, wanted, rtol=0, atol=1e-8)
    elif name == "foreca.EM.one_weightvector":
        check_run(found, wanted)
    elif isinstance(wanted, dict) and "re" in wanted:
        conjugated = args.get("method") in ("wosa", "multitaper", "direct")
        assert_close(found, wanted["re"] + np.array(wanted["im"]) * (-1j if conjugated else 1j))
    elif isinstance(wanted, dict):
        for field, value in wanted.items():
            if field in ("vectors", "loadings", "scores"):
                assert_same_up_to_sign(getattr(found, field), value, atol=1e-8)
            else:
                assert_close(getattr(found, python_name(field)), value)
    else:
        assert_close(found, wanted)


def assert_close(found, wanted):
    assert np.shape(found) == np.shape(wanted)
    assert_allclose(np.asarray(found), wanted, rtol=0, atol=1e-8 * np.abs(wanted).max())


def check_run(run, wanted):
    assert (run.iterations, run.converged) == (wanted["iterations"], wanted["converged"])
    assert_allclose(run.weightvector_trace, wanted["weightvector.trace"], atol=1e-6)
    assert_allclose(run.weightvector, wanted["weightvector"], atol=1e-6)
    steps = len(wanted["Omega.trace"])  # at max.iter, R's last values lag one step behind
    assert_allclose(run.omega_trace[:steps], wanted["Omega.trace"], atol=1e-6)
    assert_allclose(run.h_trace[:steps], wanted["h.trace"][:steps], atol=1e-8)
    assert (run.omega, run.h) == (run.omega_trace[-1], run.h_trace[-1])


def fit_data(record, request):
    if record["prep"] == "logret":
        return workloads.eu_returns()
    folder = request.getfixturevalue("data_folder")
    if record["prep"] == "minus_us":
        return workloads.income_less_us(folder).to_numpy()
    return workloads.local(record["data"][:-4], folder).to_numpy() * (
        100 if record["prep"] == "percent" else 1
    )


@pytest.mark.parametrize("record", FITS)
def test_fits_reach_the_best_known_optimum_from_any_seed(record, request):
    series, method = fit_data(record, request), record["method"]
    for seed in range(25):
        fit = foreca.foreca(series, record["n_comp"], spectrum_control=method, random_state=seed)
        assert_allclose(fit.omega, record["best_known_omega"], rtol=0, atol=1e-3)
    assert fit.converged
    assert_white(fit.scores)
    assert_allclose(fit.scores, (series - fit.center) @ fit.loadings, rtol=0, atol=1e-10)
    assert_allclose(fit.omega, foreca.omega(fit.scores, method), rtol=0, atol=1e-8)
    if "omega_orig" in record:
        summary = fit.summary()
        assert_allclose(summary.omega_orig, record["omega_orig"], rtol=0, atol=1e-8)
        assert_allclose(summary.p_value_orig, record["p_value_orig"], rtol=0, atol=5.1e-5)
        assert_allclose(fit.center, record["center"], rtol=1e-10)
