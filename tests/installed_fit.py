"""Run from outside the checkout, with only the required dependencies: does the install work?"""

import doctest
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
readme = (Path(__file__).parents[1] / "README.md").read_text("utf-8").replace("\n```", "\n\n```")
example = doctest.DocTestParser().get_doctest(readme, {}, "README", None, 0)
assert doctest.DocTestRunner().run(example) == (0, len(example.examples))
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
