"""Every example runs, and every public name is documented."""

import dataclasses
import doctest
import inspect
import pkgutil
import re
import typing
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
CLASSES = [getattr(module, name) for module, name in PUBLIC]
CLASSES = [foreca.ForeCA, *filter(dataclasses.is_dataclass, CLASSES)]
METHODS = [
    method
    for cls in CLASSES
    for name, method in inspect.getmembers(cls, inspect.isfunction)
    if not name.startswith("_") and method.__module__.startswith("foreca")
]
WITH_PARAMETERS = [
    value
    for value in [foreca.ForeCA, *(getattr(module, name) for module, name in PUBLIC), *METHODS]
    if callable(value) and "Parameters\n" in (value.__doc__ or "")
]


@pytest.mark.parametrize("example", DOCSTRINGS, ids=lambda example: example.name)
def test_docstring(example):
    assert doctest.DocTestRunner(optionflags=FLAGS).run(example).failed == 0


def mark_blank_lines(block):
    return block[0].rstrip("\n").replace("\n\n", "\n<BLANKLINE>\n") + "\n\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # An output ends at the fence of its block, and not at a blank line as doctest has it.
    text = re.sub(r"(?ms)^>>>.*?^(?=```)", mark_blank_lines, page.read_text("utf-8"))
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(examples).failed == 0


def test_public_names_are_in_the_reference_and_functions_have_examples():
    reference = (ROOT / "docs/reference.rst").read_text("utf-8").split()
    for module, name in PUBLIC:
        value = getattr(module, name)
        if inspect.isfunction(value):
            assert "Parameters" in value.__doc__, name
            assert ">>>" in value.__doc__, name
        if getattr(value, "__name__", None) == name:
            assert f"{module.__name__}.{name}".removeprefix("foreca.") in reference


def documented_parameters(docstring):
    section = re.search(r"^Parameters\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)", docstring, re.M | re.S)
    entries = re.findall(r"^([*\w][*\w, ]*?)(?: : .*)?$", section[1], re.M)
    return [name.lstrip("*") for entry in entries for name in entry.split(", ")]


@pytest.mark.parametrize("value", WITH_PARAMETERS, ids=lambda value: value.__qualname__)
def test_a_docstring_lists_the_parameters_of_the_signature(value):
    names = [name for name in inspect.signature(value).parameters if name != "self"]
    assert sorted(documented_parameters(inspect.getdoc(value))) == sorted(names)


PUBLIC_CALLABLES = [
    value
    for value in [foreca.ForeCA, *(getattr(module, name) for module, name in PUBLIC), *METHODS]
    if inspect.isfunction(value) or value in WITH_PARAMETERS
    if set(inspect.signature(value).parameters) - {"self"}
]


@pytest.mark.parametrize("value", PUBLIC_CALLABLES, ids=lambda value: value.__qualname__)
def test_every_parameter_is_described_where_it_is_used(value):
    docstring = inspect.getdoc(value)
    described = re.findall(r"^([*\w][*\w, ]*?)(?: : .*)?\n    [^ .\n]", docstring, re.M)
    names = {name.lstrip("*") for entry in described for name in entry.split(", ")}
    assert set(inspect.signature(value).parameters) - names <= {"self"}
    assert not re.search(r"^ +(As in `|As for `|Likewise)|%\(\w+\)s", docstring, re.M)


@pytest.mark.parametrize("cls", CLASSES[1:], ids=lambda cls: cls.__name__)
def test_no_attribute_of_a_result_is_typed_as_any(cls):
    types = {field.name: field.type for field in dataclasses.fields(cls)}
    for name, member in inspect.getmembers(cls):
        getter = getattr(member, "fget", None) or getattr(member, "func", None)
        if getter is not None and name != "Omega":
            types[name] = getter.__annotations__["return"]
    assert not [name for name, kind in types.items() if kind is typing.Any and name[0] != "_"]


@pytest.mark.parametrize("cls", CLASSES, ids=lambda cls: cls.__name__)
def test_every_field_is_explained(cls):
    """By its own docstring, or by an entry with a description in that of its class."""
    entries = re.findall(r"^(\w[\w, ]*)(?: : .*)?\n    \S", inspect.getdoc(cls), re.MULTILINE)
    fields = [field.name for field in dataclasses.fields(cls)] if cls is not foreca.ForeCA else []
    fields += [
        name
        for name, value in inspect.getmembers(cls, inspect.isdatadescriptor)
        if not value.__doc__
    ]
    public = {name for name in fields if not name.startswith("_")}
    assert public - set(", ".join(entries).split(", ")) == set()


def test_the_citation_is_of_this_version():
    assert f"\nversion: {foreca.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
