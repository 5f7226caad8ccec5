"""Record the interface of a release, and the results of its program, beside this file.

Run this once for each release, from a folder in which that release is built:

    python path/to/tests/releases/record.py

That folder's package is the one that is recorded.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np


def format_section(entries):
    """Return a JSON object with one line for each entry, so that a diff can be read."""
    lines = [f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items()]
    return "{\n" + ",\n".join(lines) + "\n}"


def main():
    sys.path.insert(0, str(Path.cwd()))
    import interface
    import programs

    version = programs.foreca.__version__
    with tempfile.TemporaryDirectory() as folder:
        results = programs.PROGRAMS[version](Path(folder))
    results = {name: np.asarray(value).tolist() for name, value in results.items()}
    Path(__file__).with_name(f"{version}.json").write_text(
        f'{{"flags": {json.dumps(interface.list_flags())},\n'
        f'"results": {format_section(results)},\n'
        f'"names": {format_section(interface.describe_names())}}}\n'
    )


if __name__ == "__main__":
    main()
