"""The files that the command writes."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import foreca
from foreca.datasets import make_mixture

PRICES = pd.DataFrame(
    100 * np.exp(make_mixture(300, 3)[0].cumsum(axis=0) / 100),
    pd.date_range("2020", periods=300, name="day"),
    list("abc"),
)


@pytest.mark.parametrize("transform", ["diff", "logdiff"])
@pytest.mark.parametrize(
    ("prices", "flags"),
    [
        (PRICES, []),
        (PRICES, ["--forecast", "2"]),
        (PRICES.drop(PRICES.index[[50, 51, 200]]), ["--nan-policy", "fill"]),
        (PRICES.drop(PRICES.index[[150]]), ["--nan-policy", "omit"]),
        (PRICES.assign(line=np.round(5 + 0.01234 * np.arange(300), 2)), []),
    ],
)
def test_a_saved_fit_takes_the_levels_that_the_command_was_given(run, transform, prices, flags):
    outputs = ["--scores", "scores.csv", "--save", "fit.foreca"]
    assert run(prices.to_csv(), "--transform", transform, *outputs, *flags)[0] == 0
    fit = foreca.load("fit.foreca")
    assert_allclose(fit.transform(prices), pd.read_csv("scores.csv", index_col=0), atol=1e-9)
    # The forecast is of levels: it goes on from the last prices, by no more than they ever moved.
    first_step = (fit.forecast(1).mean - prices.iloc[-1]).abs().iloc[0]
    assert (first_step <= 2 * prices.diff().abs().max()).all()


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/stdout and /dev/fd")
@pytest.mark.parametrize("mode", ["a", "w"])
@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/stderr", "/dev/fd/{}"])
def test_an_open_descriptor_is_written_to_and_not_replaced(tmp_path, name, mode):
    log = tmp_path / "log"
    with log.open(mode) as file:
        file.write("earlier lines\n")
        file.flush()
        streams = {"stdout": subprocess.DEVNULL, os.path.basename(name): file}
        streams.pop("{}", None)
        command = [sys.executable, "-m", "foreca", "--scores", name.format(file.fileno())]
        subprocess.run(command, check=True, pass_fds=[file.fileno()], **streams)
    first, header, *rest = log.read_text().splitlines()
    assert first == "earlier lines"
    assert "ForeC1,ForeC2" in header
    assert len(rest) >= 1859
    assert any(line.startswith("ForeCA:") for line in rest) == (name == "/dev/stdout")
