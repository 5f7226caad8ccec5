"""The rows of a Dask fit are pickled as the recipe that computes them, and never as numbers.

A recipe may hold an open file, or may not suit another version of Dask. The fit opens all the
same, and only what needs its rows says that they are gone.
"""

import pickle
from typing import Any, NoReturn


def get_dask_state(array: Any) -> dict[str, Any]:
    """Return the shape and the pickled recipe of an array, or the reason why it has none."""
    import cloudpickle  # Dask's own requirement; unlike pickle, it stores lambdas

    try:
        return {"shape": array.shape, "recipe": cloudpickle.dumps(array)}
    except Exception as error:  # whatever the user's objects raise when they are pickled
        return {"shape": array.shape, "recipe": None, "reason": str(error)}


def restore_dask_array(state: dict[str, Any]) -> Any:
    """Return the array of a recipe, or else one of its shape that raises when it is computed."""
    import dask
    import dask.array as da

    reason = state.get("reason")
    if state["recipe"] is not None:
        try:
            return pickle.loads(state["recipe"])
        except Exception as error:
            reason = str(error)
    return da.from_delayed(dask.delayed(_refuse)(reason), state["shape"], float)


def _refuse(reason: str) -> NoReturn:
    """Stand in for the rows of an array whose recipe was lost. Pickles may name this function."""
    raise ValueError(
        f"the Dask array of this fit could not be stored with it ({reason}). "
        "Its other attributes are whole, and transform() gives the scores of any rows"
    )
