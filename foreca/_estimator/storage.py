"""The state in which a `ForeCA` is pickled and saved.

Its parameters and scikit-learn's own attributes are stored under their public names.
"""

from typing import Any

# The key of each private attribute. The keys are the format, and stay when an attribute is renamed.
_KEY_OF_ATTRIBUTE = {
    "_model": "_model",
    "_recent_rows": "_recent",
    "_time_column": "_time_column",
    "_stream": "_stream",
    "_stream_params": "_stream_params",
    "_stream_step": "_stream_step",
    "_stream_weights": "_stream_weights",
    "_earlier_loadings": "_stream_loadings",
}
_ATTRIBUTE_OF_KEY = {key: attribute for attribute, key in _KEY_OF_ATTRIBUTE.items()}

# What the state of an older release may lack. Each then counts as None.
_LATER_PARAMETERS = ("rank", "series_weights", "fs", "band")
_OPTIONAL_ATTRIBUTES = (
    "_recent_rows",
    "_time_column",
    "_stream_step",
    "_stream_weights",
    "_earlier_loadings",
)


def attributes_to_state(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return an estimator's attributes under their stored keys."""
    return {_KEY_OF_ATTRIBUTE.get(name, name): value for name, value in attributes.items()}


def state_to_attributes(state: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes that a state of any release stands for."""
    attributes = {_ATTRIBUTE_OF_KEY.get(key, key): value for key, value in state.items()}
    defaults = dict.fromkeys(_LATER_PARAMETERS)
    is_fitted = "_model" in attributes
    if is_fitted:
        defaults |= dict.fromkeys(_OPTIONAL_ATTRIBUTES)
    return defaults | attributes
