"""Imports run one way, as docs/architecture.md draws them."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "foreca"
# From the bottom up. Each may import those before it.
LAYERS = [
    "_types", "_optional", "_report", "_machine", "_threads", "_arguments", "_kernels", "_data",
    "_options", "datasets", "_spectra", "_measures", "_search", "_preprocess", "_forecast", "_fit",
    "_cycles", "_analyses", "_analyze", "_r", "_plots", "plot", "_report.printouts",
    "_report.pages", "_stored", "_estimator", "em", "__init__", "_cli", "__main__",
]  # fmt: skip
# These describe results, and so stand above them. A result imports one only in the method that
# prints, draws or saves it.
OUTPUTS = ["_plots", "plot", "_report.printouts", "_report.pages", "_stored"]
FILES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))


def layer_of(parts):
    for name in (".".join(parts[:2]), *parts[:1]):
        if name in LAYERS:
            return name
    return "__init__"


def statements(file):
    """Those that run, without the imports that only annotations need."""
    body = ast.parse((PACKAGE / file).read_text("utf-8")).body
    return [node for node in body if not re.match(r"if _?TYPE_CHECKING:", ast.unparse(node))]


def imported(file):
    """Each module of the package that a file imports, and whether it does so at its top."""
    for statement in statements(file):
        for node in ast.walk(statement):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom):
                relative = "." * node.level + (node.module or "")
                module = resolve_name(relative, ".".join(["foreca", *file.parts[:-1]]))
                names = [f"{module}.{alias.name}" for alias in node.names]
            for package, *parts in (name.split(".") for name in names):
                if package == "foreca" and parts != ["__version__"]:
                    yield parts, node is statement


@pytest.mark.parametrize("file", FILES, ids=str)
def test_no_import_runs_upwards(file):
    own = LAYERS.index(layer_of(file.with_suffix("").parts))
    for parts, is_at_top in imported(file):
        layer = layer_of(parts)
        assert LAYERS.index(layer) <= own or (layer in OUTPUTS and not is_at_top), parts


@pytest.mark.parametrize("file", [f for f in FILES if f.parts[0] == "_search"], ids=str)
def test_the_search_knows_no_labels_and_no_messages(file):
    for parts, _ in imported(file):
        assert parts[0] not in ("_report", "_data")
        assert parts[0] != "_options" or parts[1] == "controls"


@pytest.mark.parametrize("file", [f for f in FILES if f.parts[0] == "_plots"], ids=str)
def test_plots_read_public_attributes_alone(file):
    nodes = [node for statement in statements(file) for node in ast.walk(statement)]
    attributes = [node.attr for node in nodes if isinstance(node, ast.Attribute)]
    assert not [name for name in attributes if name.startswith("_")]


def test_no_test_imports_the_benchmarks():
    for file in Path(__file__).parent.rglob("*.py"):
        assert not re.search(r"^ *(from|import) benchmarks", file.read_text("utf-8"), re.M), file
