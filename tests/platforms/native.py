"""Other compilers and Pythons for this machine. They build as a user's `pip install` does."""

import os

from .tools import IN_PARALLEL, PROJECT, copy_checkout, install_python, requirements_of_tests, run


def run_tests(
    packages: list[str], name: str, tests: list[str], options: list[str], compiler: str = "gcc"
) -> None:
    """Build every instruction set with these packages of conda-forge, and run the whole suite."""
    prefix = install_python(name, [*packages, "pip"])
    python = prefix / "bin/python"
    install = [python, "-m", "pip", "install", "--quiet", "--root-user-action=ignore"]
    requirements = [*PROJECT["build-system"]["requires"], *requirements_of_tests()]
    variables = {}
    if "python-freethreading" in packages:
        requirements.remove("polars")  # it has no wheel for this Python
        # Some libraries of the tests would turn the GIL on. A test shows that ours does not.
        variables["PYTHON_GIL"] = "0"
    run(*install, "--only-binary", ":all:", *requirements)

    checkout = copy_checkout(name)
    path = f"{prefix / 'bin'}{os.pathsep}{os.environ['PATH']}"
    tools = {"PATH": path, "CC": compiler, "LDSHARED": f"{compiler} -shared"}
    run(*install, "--no-build-isolation", "--editable", checkout, **tools)
    run(
        python, "-m", "pytest", *IN_PARALLEL, *options, *tests, cwd=checkout, PATH=path, **variables
    )
