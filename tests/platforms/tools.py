"""Install what a platform needs, and give it a copy of the checkout."""

import os
import shutil
import subprocess
import tomllib
from pathlib import Path

from ..recipes.local_data import DATA

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
IN_PARALLEL = ["--numprocesses", "auto", "--maxprocesses", "8", "--dist", "worksteal"]

# These run on every platform: the kernels, R's recorded values, and the files of earlier releases.
CORE_TESTS = ["tests/kernels", "tests/r", "tests/stored"]


def run(*command, cwd=None, **variables) -> None:
    """Run a command with these further environment variables, and raise an error if it fails."""
    environment = os.environ | {"FORECA_TEST_DATA": str(DATA.resolve())} | variables
    environment["OPENBLAS_THREAD_TIMEOUT"] = "10"  # the tests' processes leave each other the cores
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # compiling is slow under emulation
    subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment, stdin=subprocess.DEVNULL, check=True
    )


def require_programs(*packages: str) -> None:
    """Install those of some Debian packages that are missing."""
    query = subprocess.run(["dpkg-query", "--status", *packages], capture_output=True, check=False)
    if query.returncode != 0:
        as_root = [] if os.geteuid() == 0 else ["sudo"]
        run(*as_root, "apt-get", "update", "-qq")
        run(*as_root, "apt-get", "install", "-qq", "--no-install-recommends", *packages)


def platform_folder(name: str) -> Path:
    """Return the folder that holds everything of one platform."""
    return ROOT / "build" / "platforms" / name


def install_python(name: str, packages: list[str], conda_platform: str = "linux-64") -> Path:
    """Install packages from conda-forge, unless an earlier run has, and return their prefix."""
    prefix = platform_folder(name) / "python"
    if not (prefix / "installed").exists():
        if shutil.which("micromamba") is None:
            raise SystemExit("The other Pythons come from conda-forge, so install micromamba first")
        options = ["--yes", "--quiet", "--override-channels", "--channel", "conda-forge"]
        options += ["--prefix", prefix, "--platform", conda_platform]
        shutil.rmtree(prefix, ignore_errors=True)
        run("micromamba", "create", *options, *packages)
        (prefix / "installed").touch()
    return prefix


def requirements_of_tests() -> list[str]:
    """Return all that the package, its command and its tests require."""
    extras = PROJECT["project"]["optional-dependencies"]
    for_command = [each for each in extras["cli"] if not each.startswith("foreca")]
    for_package = [*PROJECT["project"]["dependencies"], *extras["pandas"], *extras["plot"]]
    return [*for_package, *for_command, *PROJECT["dependency-groups"]["test"]]


def copy_checkout(name: str) -> Path:
    """Copy the files that git does not ignore, so that the checkout's own build stays as it is."""
    copy = platform_folder(name) / "checkout"
    shutil.rmtree(copy, ignore_errors=True)
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard"]
    for path in subprocess.check_output(listing, cwd=ROOT, text=True).splitlines():
        if (ROOT / path).exists():
            (copy / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / path, copy / path)
    return copy
