"""Every example runs, and every public name is documented."""

import doctest
import inspect
import pkgutil
import re
from importlib import import_module
from pathlib import Path

import pytest

import foreca

ROOT = Path(__file__).parents[1]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
MODULES = [
    m.name for m in pkgutil.walk_packages(foreca.__path__, "foreca.") if "_kernels" not in m.name
]
DOCSTRINGS = [
    t for m in MODULES for t in doctest.DocTestFinder().find(import_module(m)) if t.examples
]
PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if ">>>" in p.read_text("utf-8")
]
PUBLIC = [
    (m, name) for m in (foreca, foreca.em, foreca.plot, foreca.datasets) for name in m.__all__
]


@pytest.mark.parametrize("example", DOCSTRINGS, ids=lambda example: example.name)
def test_docstring(example):
    assert doctest.DocTestRunner(optionflags=FLAGS).run(example).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8").replace("\n```", "\n\n```")
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(examples).failed == 0


def documented(text):
    """The names that a piece of code in the text begins with: `h(...)` counts, but not `then`."""
    return set(re.findall(r"(?<!\S)\(?`(?:foreca\.)?(\w+)", text))


def test_public_names_are_in_the_reference_and_functions_have_examples():
    reference = (ROOT / "docs/api.md").read_text("utf-8")
    for module, name in PUBLIC:
        value = getattr(module, name)
        if inspect.isfunction(value):
            assert "Parameters" in value.__doc__, name
            assert ">>>" in value.__doc__, name
        if inspect.isfunction(value) and value.__name__ == name:
            assert re.search(rf"`(foreca\.)?{name}\(", reference), name
        else:
            assert name in documented(reference), name


def test_signatures_in_the_reference_name_real_arguments_in_order():
    reference = (ROOT / "docs/api.md").read_text("utf-8")
    for name, arguments in re.findall(r"`(?:foreca\.)?(\w+)\(([^`]+)\)`", reference):
        if name == "help":
            continue
        listed = re.findall(r"(?:^|, )\**([a-z_]+)(?==|,|$)", arguments)
        owners = [getattr(m, name) for m, public in PUBLIC if public == name]
        owners += [getattr(one, name) for one in (foreca, foreca.ForecaFit) if hasattr(one, name)]
        real = [
            [p for p in inspect.signature(f).parameters if p in listed]
            for f in owners
            if callable(f)
        ]
        assert listed in real, name
