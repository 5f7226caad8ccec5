"""aarch64 under QEMU, and Windows under Wine. Their Pythons come from conda-forge."""

import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from ..recipes.local_data import DATA
from .tools import (
    CORE_TESTS,
    IN_PARALLEL,
    copy_checkout,
    install_python,
    require_programs,
    requirements_of_tests,
    run,
)

HERE = Path(__file__).parent

# With NumPy 1, the default integer on Windows has 32 bits. Later releases of Arrow need NumPy 2.
OLDEST = ["numpy==1.26.4", "scipy==1.13.0", "pyarrow<22"]

# Under Wine the simulations take too long, a cluster of Dask hangs, and there is no browser.
QUICKER_TESTS = ["-k", "not swept or kernels", "-m", "not cluster", "--ignore=tests/test_page.py"]

# pip judges the markers of requirements by this machine, so it leaves these out.
WINDOWS_ONLY = ["colorama", "tzdata"]

# The functions that hold the hot loops, and a multiply-add of whole NEON registers.
HOT_FUNCTIONS = ["multiply_slabs", "add_weighted_slabs", "add_tiles", "reflect_strips"]
NEON_MULTIPLY_ADD = re.compile(r"\bfml[as]\s+v\d+\.(4s|2d)")


def install_wheels(site: Path, version: str, tags: list[str], requirements: list[str]) -> None:
    """Unpack wheels for another platform into its site-packages, unless an earlier run has."""
    if not (site / "installed").exists():
        options = ["--target", site, "--python-version", version, "--only-binary", ":all:"]
        options += [f"--platform={tag}" for tag in tags]
        options += ["--quiet", "--upgrade", "--no-compile"]
        run(sys.executable, "-m", "pip", "install", *options, *requirements)
        (site / "installed").touch()


def run_tests_on_aarch64(name: str, tests: list[str], options: list[str]) -> None:
    """Cross-compile with gcc, look for NEON in the hot loops, and run the core tests."""
    require_programs("gcc-aarch64-linux-gnu", "libc6-dev-arm64-cross", "qemu-user")
    prefix = install_python(name, ["python=3.11", "libstdcxx"], "linux-aarch64")
    tags = [f"manylinux_2_{minor}_aarch64" for minor in range(17, 29)] + ["manylinux2014_aarch64"]
    install_wheels(prefix / "lib/python3.11/site-packages", "3.11", tags, requirements_of_tests())

    checkout = copy_checkout(name)
    compiler = ["aarch64-linux-gnu-gcc", f"-I{prefix}/include/python3.11"]
    build = [sys.executable, HERE / "cross_compile.py", ".so", *compiler]
    run(*build, cwd=checkout, _PYTHON_HOST_PLATFORM="linux-aarch64")
    for precision in ("float32", "float64"):
        check_for_neon(checkout / f"foreca/_kernels/{precision}_baseline.so")

    # The tests start further processes by `sys.executable`, so that must be a launcher too.
    launcher = prefix / "bin/python-in-qemu"
    qemu = f"qemu-aarch64 -cpu neoverse-n1 -L /usr/aarch64-linux-gnu -0 '{launcher}'"
    launcher.write_text(f"#!/bin/sh\nexec {qemu} '{prefix}/bin/python3.11' \"$@\"\n")
    launcher.chmod(0o755)
    run(launcher, "-m", "pytest", *IN_PARALLEL, *options, *(tests or CORE_TESTS), cwd=checkout)


def check_for_neon(module: Path) -> None:
    """Fail unless the disassembly of each hot loop has multiply-adds of whole vectors."""
    assembly = subprocess.check_output(["aarch64-linux-gnu-objdump", "-d", module], text=True)
    functions = [block.partition("\n") for block in assembly.split("\n\n")]
    for name in HOT_FUNCTIONS:
        code = "".join(body for header, _, body in functions if name in header)
        count = len(NEON_MULTIPLY_ADD.findall(code))
        print(f"{module.name}, {name}: {count} NEON multiply-adds")
        assert count > 0


def run_tests_on_windows(
    version: str, pins: list[str], name: str, tests: list[str], options: list[str]
) -> None:
    """Cross-compile the source that MSVC gets, with MinGW, and run most of the suite."""
    require_programs("wine", "wine64", "gcc-mingw-w64-x86-64-win32", "g++-mingw-w64-x86-64-win32")
    prefix = install_python(name, [f"python={version}"], "win-64")
    site = prefix / "Lib/site-packages"
    install_wheels(site, version, ["win_amd64"], [*requirements_of_tests(), *WINDOWS_ONLY, *pins])
    shutil.copy(HERE / "wine_sitecustomize.py", site / "sitecustomize.py")
    stand_in = prefix / "bcryptprimitives.dll"
    run("x86_64-w64-mingw32-gcc", "-shared", HERE / "wine_random.c", "-o", stand_in)

    checkout = copy_checkout(name)
    library = prefix / f"python{version.replace('.', '')}.dll"
    compiler = ["x86_64-w64-mingw32-g++", f"-I{prefix}/include", "-DMS_WIN64=", "-static", library]
    build = [sys.executable, HERE / "cross_compile.py", ".pyd", *compiler]
    run(*build, cwd=checkout, FORECA_INTRINSICS="1")

    wine = {
        "WINEDEBUG": "-all",
        "FORECA_TEST_DATA": f"Z:{DATA.resolve()}",
        "WINEPATH": f"Z:{prefix}/Library/bin",
        # Wine's own C library lacks the complex functions, so conda-forge's is preferred.
        "WINEDLLOVERRIDES": "mscoree,mshtml,winedbg.exe=;ucrtbase=n,b",
        # Under Wine, OpenBLAS's Haswell kernels crash on recent processors of AMD.
        "OPENBLAS_CORETYPE": "Sandybridge",
    }
    pytest = [
        prefix / "python.exe",
        "-m",
        "pytest",
        *IN_PARALLEL,
        *options,
        *(tests or QUICKER_TESTS),
    ]
    # Python under Wine cannot start if its output goes to a file, so that passes through a pipe.
    through_pipe = ["bash", "-o", "pipefail", "-c", '"$@" 2>&1 | cat', "bash"]
    # Wine's folder links to the root of the disk. Inside the checkout, setuptools would walk that.
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        run(*through_pipe, "wine", *pytest, cwd=checkout, WINEPREFIX=folder, **wine)
