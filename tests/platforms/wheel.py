"""A Linux wheel, as cibuildwheel would repair it, and a fit from it where there is no compiler."""

import os
import shutil

from .tools import ROOT, copy_checkout, install_python, platform_folder, run


def check_wheel(name: str, tests: list[str], options: list[str]) -> None:
    """Build the wheel from the sdist, give it a manylinux tag, and install and use it."""
    programs = install_python(name, ["python=3.13", "pip", "patchelf"]) / "bin"
    install = ["-m", "pip", "install", "--quiet", "--root-user-action=ignore"]
    run(programs / "python", *install, "auditwheel", "build")

    checkout = copy_checkout(name)
    path = f"{programs}{os.pathsep}{os.environ['PATH']}"
    run(programs / "python", "-m", "build", "--quiet", checkout, CC="gcc", LDSHARED="gcc -shared")
    (built,) = checkout.glob("dist/*.whl")
    run(programs / "auditwheel", "repair", built, cwd=checkout, PATH=path)
    (repaired,) = checkout.glob("wheelhouse/*manylinux*.whl")

    # The only programs on this PATH are those of the new environment, so there is no compiler.
    fresh = platform_folder(name) / "fresh"
    shutil.rmtree(fresh, ignore_errors=True)
    run(programs / "python", "-m", "venv", fresh)
    python = fresh / "bin/python"
    run(python, *install, "--only-binary", ":all:", repaired, PATH=str(python.parent))
    run(python, "-I", ROOT / "tests/installed_fit.py", cwd=fresh, PATH=str(python.parent))
