"""The functions of `foreca.plot`. They name the results above them only in annotations."""

from .. import _drawing  # noqa: F401  (it names the extra, if matplotlib is missing)
