"""Files as people save them, for the command line. Whatever is set aside is warned about."""

from ..._optional import import_extra

import_extra("pandas", "cli")
