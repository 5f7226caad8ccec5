"""Every remedy that a message advises is pasted into the call that drew it, and must help."""

import pickle
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

import foreca
from foreca._report.codes import Code
from foreca._report.diagnostics import diagnostic_of
from foreca.datasets import make_mixture

X = make_mixture(400, 6)[0]
FRAME = pd.DataFrame(X, pd.date_range("2020", periods=400), list("abcdef"))
HOLED = FRAME.mask((np.arange(400) == 200)[:, None] & (np.arange(6) == 2))
FAULTS = {
    "NaN": HOLED,
    "any signal at all": pd.DataFrame(make_mixture(60, 90)[0], FRAME.index[:60]).add_prefix("x"),
    "but for rounding": FRAME.sub(FRAME.mean(axis=1), axis=0).round(3),
    "no row": FRAME.drop(FRAME.index[99:120]),
    "like a code": HOLED.mask(FRAME > 8).fillna(-200),
}
CALLS = {
    "foreca": foreca.foreca,
    "significance": lambda x, **options: foreca.significance(x, 1, n_surrogates=19, **options),
    "ForeCA": lambda x, **options: foreca.ForeCA(2, **options).fit(x),
}


def said(call, data, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            call(data, **options)
        except ValueError as error:
            return [str(error)]
    return [str(warning.message) for warning in caught]


def keywords_advised(message):
    found = re.findall(r"Pass ((?:\w+=[\w'\"]+(?:, )?)+)", message)
    return [eval(f"dict({keywords})") for keywords in found]


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
@pytest.mark.parametrize("fault", FAULTS)
def test_the_librarys_remedies(fault, call):
    data = FAULTS[fault]
    (message,) = (one for one in said(call, data) if fault in one)
    assert len(message) < 450
    if "Replace it by NaN" in message:
        data = data.replace(-200, np.nan)
    assert keywords_advised(message)
    for options in keywords_advised(message):
        added = data.asfreq("D") if "asfreq" in message and "omit" in options.values() else data
        assert not [one for one in said(call, added, **options) if fault in one or "Pass" in one]


@pytest.mark.parametrize("fault", FAULTS)
def test_the_commands_remedies(run, fault):
    text, fault = FAULTS[fault].to_csv(), fault.replace("NaN", "is missing")
    (message,) = (line for line in run(text)[2].splitlines() if fault in line)
    remedies = re.findall(
        r"[Pp]ass ((?:--(?!transpose)[\w-]+[ =][\w,-]+ ?)+)", message.replace(", ", " ")
    )
    assert remedies
    assert not re.search(r"[^-]\b[a-z_]+=", re.sub(r"--\S+", "", message))
    for remedy in remedies:
        status, _, notes = run(text, *shlex.split(remedy))
        assert status == 0
        assert fault not in notes


@pytest.mark.parametrize(
    "call",
    [
        foreca.foreca(FRAME).transform,
        lambda x: foreca.foreca(FRAME).forecast(1, x),
        foreca.sfa,
        foreca.plot.acf,
        foreca.ForeCA().fit(FRAME).as_fit,
        foreca.ForeCA().fit(FRAME).inverse_transform,
    ],
)
def test_no_keyword_is_advised_to_a_call_without_it(call):
    (message,) = said(call, HOLED)
    assert "NaN" in message
    assert not keywords_advised(message)


def test_a_remedy_that_is_in_force_is_not_advised(run):
    text = FRAME.cumsum().cumsum().to_csv()
    assert "Pass --transform diff" in run(text)[1]
    for flags in ([], ["--screen"]):
        assert not re.search("--transform|Difference", run(text, "--transform", "diff", *flags)[1])
    assert "random walk" in run(text, "--transform", "diff")[1]


def test_the_error_for_many_ragged_columns_is_short(run):
    x = make_mixture(300, 90)[0]
    x[np.arange(300)[:, None] < 3 * np.arange(90)] = np.nan
    frame = pd.DataFrame(x).add_prefix("a_rather_long_name_")
    assert len(said(foreca.foreca, frame)[0]) < 450
    assert len(run(frame.to_csv())[2]) < 450


def test_an_error_survives_the_way_back_from_a_worker():
    with pytest.raises(ValueError, match="NaN") as caught:
        foreca.foreca(HOLED)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("keyword", "advice"),
    [("n_comp", "n_components"), ("spectrum_control", "spectrum"), ("npersg", "nperseg")],
)
def test_the_estimator_names_its_own_keyword(keyword, advice):
    with pytest.raises(TypeError, match=f"'{keyword}': use {advice}"):
        foreca.ForeCA(**{keyword: 2})


@pytest.mark.parametrize("function", [foreca.omega, foreca.spectral_entropy])
def test_the_advice_on_gaps_works_for_single_series(function):
    (message,) = said(function, HOLED)
    (options,) = keywords_advised(message)
    with pytest.warns(UserWarning, match="its own gap-free stretches"):
        found = function(HOLED, **options)
    assert found["a"] == function(FRAME["a"], "welch")
    assert np.isfinite(found).all()


def test_an_entropy_in_another_base_counts_each_series_own_frequencies():
    late = FRAME.mask((np.arange(400) < 200)[:, None] & (np.arange(6) == 2))
    in_bits = {"entropy_control": {"base": 2}}
    with pytest.warns(UserWarning, match="its own gap-free stretches"):
        found = foreca.spectral_entropy(late, nan_policy="omit", **in_bits)
    assert found["a"] == pytest.approx(foreca.spectral_entropy(FRAME["a"], **in_bits))
    assert found["c"] == pytest.approx(foreca.spectral_entropy(FRAME["c"][200:], **in_bits))


def test_errors_and_warnings_carry_their_finding():
    with pytest.raises(ValueError, match="NaN") as caught:
        foreca.foreca(HOLED)
    found = diagnostic_of(pickle.loads(pickle.dumps(caught.value)))
    assert found.code is Code.MISSING_VALUES
    assert found.sentences({"--nan-policy fill"})[1].startswith("Pass --nan-policy omit")
    with pytest.warns(foreca.DataWarning) as warned:
        foreca.foreca(FAULTS["no row"])
    assert [diagnostic_of(one.message).code for one in warned] == [Code.ABSENT_TIMES]
