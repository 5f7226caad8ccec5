"""What a release stored opens whole, and what is stored now does not depend on the layout."""

import copy
import io
import pickle
import subprocess
import sys
import threading
import warnings
from dataclasses import fields
from pathlib import Path

import dask.array as da
import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import foreca
from foreca import _stored
from foreca._stored.states import PUBLIC_SCHEMAS

from . import write
from .write import FRAME, VALUES, plain

FOLDER = Path(__file__).parent
FORMATS = range(1, _stored.FORMAT + 1)
pytestmark = pytest.mark.filterwarnings("ignore:nan_policy='omit' left out")


class Subclass(foreca.ForeCA):
    pass


def assert_holds(actual, stored, place):
    """Every stored field, to the rounding of those that are computed when they are read."""
    if isinstance(stored, dict):
        for key in stored:
            assert_holds(actual[key], stored[key], f"{place}.{key}")
    elif isinstance(stored, list):
        for one, other in zip(actual, stored, strict=True):
            assert_holds(one, other, place)
    elif isinstance(stored, np.ndarray) and stored.dtype.kind in "fc":
        # A stream is searched only when it is read, to the tolerance of the search.
        atol = 1e-4 if "stream" in place else 1e-11
        assert np.shape(actual) == np.shape(stored), place
        assert np.result_type(actual) == np.result_type(stored), place
        # Fields that are computed on opening differ in their last bit between builds of BLAS.
        assert_allclose(actual, stored, rtol=1e-14, atol=atol, err_msg=place)
    elif not place.endswith("n_iter_") or "stream" not in place:
        assert_array_equal(actual, stored, err_msg=place)


@pytest.fixture(scope="module", params=FORMATS)
def stored(request):
    write.skip_unless_it_opens(request.param)
    path = FOLDER / f"format_{request.param}.pickle"
    return pickle.loads(path.read_bytes()) | {"joblib": joblib.load(path.with_suffix(".joblib"))}


@pytest.fixture(scope="module")
def fresh():
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return write.every_result()


@pytest.mark.parametrize("how", ["untouched", "used", "joblib", "stored again"])
def test_every_field_opens_as_it_was(stored, fresh, how):
    results = pickle.loads(pickle.dumps(stored["used"])) if how == "stored again" else stored[how]
    assert list(results) == list(stored["fields"])
    for name, result in write.usable(results).items():
        assert type(result) is type(fresh[name])
        assert_holds(plain(result), stored["fields"][name], name)
        assert repr(result)


@pytest.mark.parametrize(("prefix", "x"), [("", VALUES), ("labelled ", FRAME)])
def test_the_methods_of_stored_results_work(stored, fresh, prefix, x):
    chosen = [name for name in stored["joblib"] if name.startswith(prefix)]
    old = {name.removeprefix(prefix): stored["joblib"][name] for name in chosen}
    assert_allclose(old["fit"].transform(x), fresh["fit"].scores, atol=1e-5)
    assert str(old["fit"]) == str(fresh[f"{prefix}fit"])
    assert_allclose(old["fit"].summary(5).p_value, old["summary"].p_value)
    assert_allclose(old["one weightvector"].summary().p_value, old["weightvector summary"].p_value)
    assert_allclose(old["estimator"].transform(x), fresh["estimator"].transform(VALUES), atol=1e-5)
    assert old["estimator"].get_params() == foreca.ForeCA(2).get_params()
    whole = foreca.ForeCA(2, nperseg=8).fit(x)
    finished = copy.deepcopy(old["stream"]).partial_fit(x[write.STREAMED :])
    assert_allclose(finished.components_, whole.components_, atol=1e-5)
    for name in ("fit", "fit of trials", "test", "spectrum", "one weightvector", "run"):
        assert old[name].plot().figure.axes


@pytest.mark.parametrize(("name", "gaps"), [("long stream", 0), ("long stream with gaps", 349_500)])
def test_a_stream_that_held_sums_goes_on(stored, name, gaps):
    x, model = write.long_stream(gaps), copy.deepcopy(stored["joblib"][name])
    whole = foreca.ForeCA(2, nperseg=8, nan_policy="omit").fit(x)
    model.partial_fit(x[write.LONG_STREAMED :])
    assert_allclose(model.components_, whole.components_, atol=1e-5)


def test_an_old_pickle_opens_in_a_process_that_has_not_imported_foreca(returns):
    """This file holds a few results for returns[:300], and needs no pandas."""
    path = FOLDER / "format_1_small.pickle"
    code = f"import pickle; print(pickle.load(open({str(path)!r}, 'rb'))['fit'])"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=FOLDER.parents[1], capture_output=True, text=True
    )
    assert done.stdout.strip() == str(foreca.foreca(returns[:300])), done.stderr


def test_a_new_pickle_names_one_function_of_the_package(fresh):
    named = set()

    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            named.add((module, name))
            return super().find_class(module, name)

    everything = [fresh, Subclass(2).fit(VALUES)]
    assert type(Watcher(io.BytesIO(pickle.dumps(everything))).load()[1]) is Subclass
    assert {one for one in named if one[0].startswith("foreca")} == {("foreca._stored", "load")}
    assert not any("internals" in module for module, _ in named)
    public = [getattr(module, name) for module in (foreca, foreca.em) for name in module.__all__]
    classes = {one for one in public if isinstance(one, type) and not issubclass(one, Warning)}
    assert classes <= set(map(type, fresh.values()))


def keys_in(content):
    """Every key in the states of a pickle, as a path from the kind of result that has it."""
    keys = set()

    def collect(path, state):
        for key, value in state.items():
            if value is not None:
                keys.add(f"{path}.{key}")
            if isinstance(value, dict) and key not in ("coords", "variables"):
                collect(f"{path}.{key}", value)

    def load(kind, version, state):
        collect(kind, state)
        return _stored.load(kind, version, state)

    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            return load if module == "foreca._stored" else super().find_class(module, name)

    Watcher(io.BytesIO(content)).load()
    return keys


def test_todays_states_have_the_keys_of_the_released_format(fresh):
    """So a renamed attribute cannot leak into the format, and a new key needs a new format."""
    write.skip_unless_it_opens(_stored.FORMAT)
    released = keys_in((FOLDER / f"format_{_stored.FORMAT}.pickle").read_bytes())
    for result in fresh.values():
        plain(result)  # as in the file, where the caches are filled
    assert keys_in(pickle.dumps(fresh)) == released


@pytest.mark.parametrize("schema", PUBLIC_SCHEMAS.values(), ids=PUBLIC_SCHEMAS)
def test_every_attribute_of_a_result_has_a_key(schema):
    # A forecast that has `_tables` is stored as those, in place of all its other attributes.
    attributes = {field.name for field in fields(schema.cls)} - {"_tables"}
    assert set(schema.attributes.values()) == attributes


@pytest.mark.parametrize("name", ["fit", "spectrum control", "unfitted estimator"])
def test_a_newer_format_is_refused(fresh, name, monkeypatch):
    with monkeypatch.context() as patch:
        for module in (_stored, sys.modules[foreca.ForeCA.__module__]):
            patch.setattr(module, "FORMAT", 99)
        newer = pickle.dumps(fresh[name])
    with pytest.raises(ValueError, match="newer foreca, in format 99.*upgrade"):
        pickle.loads(newer)


def test_a_dask_fit_is_stored_without_computing_it(mixed):
    lazy = da.from_array(mixed, (400, 6)).map_blocks(lambda block: 2 * block)
    fit = foreca.foreca(lazy, spectrum_control="welch")
    opened = pickle.loads(pickle.dumps(fit))
    assert_array_equal(opened.scores.compute(), fit.scores.compute())

    lock = threading.Lock()  # like an open file, it cannot be pickled
    fit = foreca.foreca(lazy.map_blocks(lambda block: lock and block), spectrum_control="welch")
    opened = pickle.loads(pickle.dumps(fit))
    assert_array_equal(opened.transform(mixed), fit.transform(mixed))
    assert str(opened) == str(fit)
    with pytest.raises(ValueError, match="could not be stored.*transform"):
        opened.summary()


def test_later_fields_work_on_the_first_format_or_say_what_was_not_stored(fresh):
    old = joblib.load(FOLDER / "format_1.joblib")
    for name in ("rank", "patterns", "correlations", "periods"):
        assert_allclose(getattr(old["fit"], name), getattr(fresh["fit"], name), atol=1e-5)
    assert_allclose(old["fit"].forecast(2).mean, fresh["fit"].forecast(2).mean, atol=1e-5)
    used = pickle.loads((FOLDER / "format_1.pickle").read_bytes())["used"]
    assert_allclose(used["long stream"].periods_, fresh["long stream"].periods_)
    model, wanted = old["estimator"], fresh["estimator"]
    assert_allclose(model.correlations_, wanted.correlations_, atol=1e-5)
    assert_allclose(model.forecast(2, VALUES).mean, wanted.forecast(2).mean, atol=1e-5)
    with pytest.raises(ValueError, match="0.1.0 stored neither the periods"):
        _ = model.periods_
