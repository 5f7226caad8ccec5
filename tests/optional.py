"""polars has no wheel for free-threaded Python. There, a test is skipped when it first uses it."""

from importlib.util import find_spec

import pytest

HAS_POLARS = find_spec("polars") is not None


class _Polars:
    def __getattr__(self, name):
        if name.startswith("_"):  # pytest looks for such names while it collects the tests
            raise AttributeError(name)
        return getattr(pytest.importorskip("polars"), name)


pl = _Polars()
