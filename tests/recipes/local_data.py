"""The folder of the data that the project may not ship. See docs/development.md."""

import os
from pathlib import Path

DATA = Path(os.environ.get("FORECA_TEST_DATA", Path(__file__).parents[3] / "shared/data/local"))
