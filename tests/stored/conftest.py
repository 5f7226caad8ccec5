import pandas as pd
import pytest
from pandas.core.indexes import datetimes

PANDAS_VERSION = tuple(map(int, pd.__version__.split(".")[:2]))


@pytest.fixture(scope="package", autouse=True)
def _open_dates_of_a_newer_pandas():
    """Let pandas 3.0, the last for NumPy 1, open the pickles here, which pandas 3.1 wrote.

    They keep the frequency of an index beside its dates, where pandas 3.0 does not expect it.
    """
    original = datetimes._new_DatetimeIndex

    def new_index(cls, state):
        freq = state.pop("freq", None)
        index = original(cls, state)
        index.freq = freq or index.freq
        return index

    new_index.__module__ = original.__module__  # so that pickle can name it
    new_index.__qualname__ = original.__qualname__
    with pytest.MonkeyPatch.context() as patch:
        if PANDAS_VERSION < (3, 1):
            patch.setattr(datetimes, "_new_DatetimeIndex", new_index)
        yield
