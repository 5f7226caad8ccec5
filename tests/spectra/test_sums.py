"""Welch's sums are the same however the rows arrive."""

from functools import reduce
from unittest.mock import patch

import dask.array as da
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import get_window

from foreca._data.read import read_panel
from foreca._spectra.distributed import Selection, distributed_sums
from foreca._spectra.stream import WelchStream
from foreca._spectra.welch_sums import WelchSums


@st.composite
def panels(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    n_rows, n = draw(st.sampled_from([131, 700, 2003])), draw(st.sampled_from([2, 5, 40]))
    x = (
        rng.standard_normal((n_rows, n))
        + draw(st.sampled_from([0, 9])) * np.linspace(0, 1, n_rows)[:, None]
    )
    x = (x + draw(st.sampled_from([0, 1e6]))) * 10.0 ** rng.integers(-9, 10, n)
    x[rng.integers(70, n_rows, draw(st.sampled_from([0, 1, 12]))), 0] = np.nan
    borders = np.sort(rng.integers(0, n_rows + 1, draw(st.sampled_from([1, 4, 60]))))
    return x, draw(st.sampled_from([4, 17, 64])), np.split(x, borders)


def assert_plain_sums(sums, panel, nperseg):
    x, pieces = panel.rows.trials[0], panel.rows.pieces
    complete, mean = x[~np.isnan(x).any(axis=1)], sums.moments.mean
    spread = complete.std(axis=0)
    assert sums.count == len(complete)
    assert_allclose((complete - mean).mean(axis=0) / spread, 0, atol=2e-10)
    covariance = sums.moments.covariance(panel.labels) / np.outer(spread, spread)
    assert_allclose(covariance, np.cov(((complete - mean) / spread).T), rtol=0, atol=1e-12)

    window = get_window("hann", nperseg)[:, None]
    starts = [
        s for p in pieces for s in range(p.start, p.stop - nperseg + 1, nperseg - nperseg // 2)
    ]
    segments = np.array([(x[s : s + nperseg] - mean) / spread for s in starts])
    a = np.fft.rfft(segments * window / np.linalg.norm(window), axis=1)[:, 1:]
    wanted = np.einsum("sji,sjk->jik", a, a.conj()).real
    spectrum = sums.segments.cospectrum(mean)
    found = np.array([spectrum.weighted_sum(one) for one in np.eye(nperseg // 2)]) / np.outer(
        spread, spread
    )
    assert sums.segments.count == len(starts)
    assert_allclose(found / len(starts), wanted / len(starts), rtol=0, atol=1e-10)


@given(panels(), st.sampled_from([1, 300, 1 << 17]))
def test_blocks_streams_and_dask_give_the_plain_sums(case, block_size):
    x, nperseg, chunks = case
    panel = read_panel(x, "omit")
    lazy = da.from_array(x, (tuple(map(len, chunks)), (1, x.shape[1] - 1)))
    pieces = read_panel(lazy, "omit").rows.pieces
    with (
        patch("foreca._data.rows.BLOCK_SIZE", block_size),
        patch("foreca._spectra.stream.BLOCK_SIZE", block_size),
    ):
        for sums in (
            WelchSums.from_rows(panel.rows, nperseg),
            reduce(WelchStream.extend, chunks, WelchStream.empty(nperseg)).sums(),
            *distributed_sums(lazy, [Selection(slice(None), panel.labels, pieces, nperseg)]),
        ):
            assert_plain_sums(sums, panel, nperseg)
