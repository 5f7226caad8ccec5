"""Imports run one way, as docs/architecture.md draws them."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "foreca"
# From the bottom up. Each may import those before it.
LAYERS = """
    _types _messages _report _page _files _machine _threads _kernels _times _drawing _inputs
    datasets _archive _algebra _spectra _measures _plots _search _forecast _fit _analyses _r
    _stored _estimator em plot __init__ _cli __main__
""".split()  # noqa: SIM905
FILES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*.py"))


def nodes(file):
    body = ast.parse((PACKAGE / file).read_text("utf-8")).body
    if file.parts[0] == "_plots":  # their annotations name the results that they draw
        body = [node for node in body if not ast.unparse(node).startswith("if TYPE_CHECKING")]
    return (node for top in body for node in ast.walk(top))


def imported(file):
    """Every module of the package that a file imports, inside functions too."""
    for node in nodes(file):
        if isinstance(node, ast.ImportFrom):
            relative = "." * node.level + (node.module or "")
            module = resolve_name(relative, ".".join(["foreca", *file.parts[:-1]]))
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (f"{name}.".split(".")[1:] for name in names if name.split(".")[0] == "foreca")


@pytest.mark.parametrize("file", FILES, ids=str)
def test_no_import_runs_upwards(file):
    own = LAYERS.index(file.parts[0].removesuffix(".py"))
    for layer, *_ in imported(file):
        assert LAYERS.index(layer if layer in LAYERS else "__init__") <= own, layer


@pytest.mark.parametrize("file", [f for f in FILES if f.parts[0] == "_search"], ids=str)
def test_the_search_knows_no_labels_and_no_messages(file):
    for layer, module, *_ in imported(file):
        assert layer != "_messages"
        assert layer != "_inputs" or module == "controls"


@pytest.mark.parametrize("file", [f for f in FILES if f.parts[0] == "_plots"], ids=str)
def test_plots_read_public_fields_alone(file):
    attributes = [node.attr for node in nodes(file) if isinstance(node, ast.Attribute)]
    assert not [name for name in attributes if name.startswith("_")]


def test_no_test_imports_the_benchmarks():
    for file in Path(__file__).parent.rglob("*.py"):
        assert not re.search(r"^ *(from|import) benchmarks", file.read_text("utf-8"), re.M), file
