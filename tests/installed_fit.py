"""Run from outside the checkout, with only the required dependencies: does the install work?"""

import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import foreca

package = Path(foreca.__file__).parent
assert package.parent != Path(__file__).resolve().parents[1], "this is the checkout"
assert (package / "py.typed").exists()
assert (package / "datasets" / "CREDITS.md").exists()

returns = foreca.datasets.load_eu_stock_markets(returns=True)
fit = foreca.foreca(returns, 4, progress=True)
np.testing.assert_allclose(fit.omega, [6.338, 6.2011, 5.8722, 5.1675], atol=1e-3)
print(fit)
result = foreca.analyze(foreca.datasets.load_eu_stock_markets())
print(result)
assert result.n_forecastable == 1
assert result.options["prepare"] == "logdiff"
assert not {"dask", "matplotlib", "pandas", "sklearn"} & set(sys.modules)

for module, extra, use in (
    ("matplotlib", "plot", fit.plot),
    ("sklearn", "sklearn", lambda: foreca.ForeCA),
):
    if find_spec(module) is None:
        message = "no error"
        try:
            use()
        except ImportError as error:
            message = str(error)
        assert f"[{extra}]" in message, message
