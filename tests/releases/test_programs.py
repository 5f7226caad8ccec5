"""Programs that were written for a release still work. tests/stored has its pickles and files.

Each JSON file here was written by the release that it is named after; see record.py.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from .interface import describe_names, list_flags
from .programs import PROGRAMS

POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")

pytestmark = pytest.mark.parametrize("version", PROGRAMS)


def read_record(version):
    return json.loads(Path(__file__).with_name(f"{version}.json").read_text())


def find_breaks(old_parameters, new_parameters):
    """List the ways in which a call that suited the old parameters fails with the new ones."""
    new = {
        name: (place, kind, default) for place, (name, kind, default) in enumerate(new_parameters)
    }
    new_kinds = {kind for _, kind, _ in new_parameters}
    breaks = []
    for place, (name, kind, default) in enumerate(old_parameters):
        if kind in VARIADIC:
            if kind not in new_kinds:
                breaks.append(f"takes no {kind}")
            continue
        if name not in new:
            breaks.append(f"{name} is gone")
            continue
        new_place, new_kind, new_default = new.pop(name)
        if kind in POSITIONAL and (new_place, new_kind) != (place, kind):
            breaks.append(f"{name} has moved")
        if default is not None and new_default != default:
            breaks.append(f"{name} was {default} by default, and is {new_default}")
    for name, (_, kind, default) in new.items():
        if default is None and kind not in VARIADIC:
            breaks.append(f"{name} is new and required")
    return breaks


def test_every_name_remains_and_takes_the_same_calls(version):
    old_names = read_record(version)["names"]
    new_names = describe_names()
    assert old_names.keys() - new_names.keys() == set()
    breaks = {
        path: find_breaks(parameters, new_names[path])
        for path, parameters in old_names.items()
        if parameters is not None
    }
    assert {path: found for path, found in breaks.items() if found} == {}


def test_every_flag_remains(version):
    assert set(read_record(version)["flags"]) - set(list_flags()) == set()


@pytest.mark.filterwarnings("ignore:nan_policy=.omit. left out")  # every release says so
def test_the_program_gives_the_results_that_it_gave(version, tmp_path):
    recorded = read_record(version)["results"]
    results = PROGRAMS[version](tmp_path)
    assert results.keys() == recorded.keys()
    for name, expected in recorded.items():
        if np.asarray(expected).dtype.kind == "f":
            # A search stops at a change of 1e-14 in the entropy, so near 1e-7 in the weights.
            np.testing.assert_allclose(results[name], expected, rtol=1e-6, atol=1e-6, err_msg=name)
        else:
            assert np.asarray(results[name]).tolist() == expected, name
