"""The functions of `foreca.plot`, and the figures, axes and curves that they are made of.

A plot reads only the public attributes of a result, and imports the result's class for its
annotations alone. A result imports its plot only when it draws, so Matplotlib stays optional.
"""

from .._optional import import_extra

# Without Matplotlib, fail with a message that names the extra to install.
import_extra("matplotlib", "plot")
