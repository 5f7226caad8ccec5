"""`make platforms`: build and test on other compilers, processors, systems and Pythons.

Each platform has a folder under build/platforms, with its Python and a copy of the checkout.
Options that are not listed here go to pytest. Put the paths of tests after `--tests`.
"""

import argparse
import subprocess
import sys
from functools import partial

from . import emulated, native, wheel

PLATFORMS = {
    "clang": partial(native.run_tests, ["python=3.12", "clang"], compiler="clang"),
    "python-3.14": partial(native.run_tests, ["python=3.14"]),
    "free-threaded": partial(native.run_tests, ["python=3.14", "python-freethreading"]),
    "aarch64": emulated.run_tests_on_aarch64,
    "windows-oldest": partial(emulated.run_tests_on_windows, "3.11", emulated.OLDEST),
    "windows-newest": partial(emulated.run_tests_on_windows, "3.14", []),
    "wheel": wheel.check_wheel,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(PLATFORMS)}; by default all")
    parser.add_argument("--tests", nargs="+", default=[], help="in place of the platform's own")
    args, pytest_options = parser.parse_known_args()
    if unknown := set(args.names) - set(PLATFORMS):
        parser.error(f"no such platform: {', '.join(sorted(unknown))}")

    outcomes = {}
    for name in args.names or PLATFORMS:
        print(f"\n=== {name} ===", flush=True)
        try:
            PLATFORMS[name](name, args.tests, pytest_options)
            outcomes[name] = "passed"
        except subprocess.CalledProcessError as error:
            print(error)
            outcomes[name] = "FAILED"
    for name, outcome in outcomes.items():
        print(f"{name}: {outcome}")
    return int("FAILED" in outcomes.values())


if __name__ == "__main__":
    sys.exit(main())
