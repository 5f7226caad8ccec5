"""The writer for arrays, which puts their axes back into the declared order."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..declaration import AXES
from ..labels import Labels


def write_array(trials: Sequence[Any], labels: Labels) -> Any:
    """Return one array. The components take the place of the series."""
    assert labels.form is not None
    has_trial_axis = labels.layout == "stack"
    array = np.stack(trials) if has_trial_axis else trials[0]
    present = AXES if has_trial_axis else AXES[1:]

    declared = labels.form.declaration.axes
    if declared is None:
        declared = ("time",) if labels.layout == "vector" else present
    if "series" not in declared and labels.count == 1 and not labels.form.of_components:
        array = array[..., 0]
        present = present[:-1]

    # An axis that the user's array did not have goes where it is by default.
    wanted = [role for role in declared if role in present]
    if "trial" in present and "trial" not in wanted:
        wanted.insert(0, "trial")
    if "series" in present and "series" not in wanted:
        wanted.append("series")
    return array.transpose([present.index(role) for role in wanted])
