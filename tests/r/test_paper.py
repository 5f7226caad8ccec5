"""The findings of Goerg (2013), with WOSA."""

import subprocess
import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

from ..recipes import paper


def test_omega_rises_from_stock_returns_to_tree_rings_to_temperatures():
    assert_allclose(list(paper.single_series().values()), [1.35, 15.98, 38.65], atol=0.005)


def test_equity_funds(data_folder):
    found = paper.equity_funds(data_folder)
    best_fund = found.fit.omega_orig.max()
    assert found.fit.omega_orig.idxmax() == "INDIA"
    assert_allclose([found.fit.omega.iloc[0], best_fund], [2.48, 1.67], atol=0.005)
    assert best_fund < found.pca[0] < best_fund + 0.1
    leading = found.fit.loadings_normalized["ForeC1"].abs().nlargest(2)
    assert list(leading.index) == ["WATER", "ENERGY"]
    assert_allclose(leading, [0.68, 0.61], atol=0.01)
    assert np.argsort(-found.sfa)[1] == 7


def test_state_incomes(data_folder):
    found = paper.state_incomes(data_folder)
    assert found.fit.omega_orig["NV"] > 3 * found.fit.omega_orig["NE"]
    assert found.fit.omega.iloc[0] > max(found.pca.max(), found.sfa.max())
    groups, loadings = paper.state_groups(found.fit), paper.leading_loadings(found.fit)
    assert sorted(state for group in groups for state in group) == sorted(loadings.index)
    within = sum(((loadings.loc[g] - loadings.loc[g].mean()) ** 2).sum().sum() for g in groups)
    assert within < 0.7 * ((loadings - loadings.mean()) ** 2).sum().sum()


def test_the_script_draws_its_figures(data_folder, tmp_path):
    command = [sys.executable, "-m", "benchmarks.paper", data_folder, "--out", tmp_path]
    assert b"38.65" in subprocess.check_output(command, cwd=Path(__file__).parents[2])
    assert len(list(tmp_path.glob("*.png"))) == 9
