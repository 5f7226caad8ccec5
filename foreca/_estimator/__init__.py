"""ForeCA as a scikit-learn transformer."""

from .._optional import import_extra

import_extra("sklearn", "sklearn")

from .transformer import ForeCA  # noqa: E402

__all__ = ["ForeCA"]
