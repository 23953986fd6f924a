"""Every example in a docstring runs, and each public class and function explains its arguments."""

import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import femopnorm as fo
from femopnorm import records, report

ROOT = Path(__file__).parent.parent
PUBLIC = {
    name: getattr(package, name)
    for package in (fo, records, report)
    for name in package.__all__
    if name != "__version__"
}


def examples():
    for path in sorted((ROOT / "femopnorm").rglob("*.py")):
        if ">>>" in path.read_text("utf-8"):
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            yield from (
                found for found in doctest.DocTestFinder().find(import_module(name)) if found.examples
            )


def arguments(thing):
    """The keys of a study's object, or else the names in the signature."""
    if hasattr(thing, "model_fields"):
        return set(thing.model_fields)
    if inspect.isclass(thing) and not inspect.isfunction(thing.__init__):
        return set()  # a plain exception
    return set(inspect.signature(thing).parameters)


def explained(docstring):
    """The names under `Args:` that are followed by words. Several may share one entry."""
    section = re.search(r"^Args:\n((?: {4}.*\n?)+)", inspect.cleandoc(docstring), re.MULTILINE)
    entries = re.findall(r"^ {4}(\*{0,2}\w+(?:, \w+)*):\s+\S", section[1] if section else "", re.MULTILINE)
    return {name.lstrip("*") for entry in entries for name in entry.split(", ")}


@pytest.mark.parametrize("example", list(examples()), ids=lambda example: example.name)
def test_the_example_runs(example, monkeypatch):
    monkeypatch.chdir(ROOT)
    example.globs = {"fo": fo, "np": np, "__name__": "example"}  # and nothing of its own module
    complaints = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=complaints.append)
    assert not outcome.failed, "".join(complaints)


@pytest.mark.parametrize("name", sorted(PUBLIC))
def test_the_docstring_explains_each_argument_and_has_an_example(name):
    thing = PUBLIC[name]
    wanted, found = arguments(thing), explained(thing.__doc__)
    assert not wanted - found, "these are not explained"
    if "**" not in thing.__doc__:  # keywords that are passed on may be listed one by one
        assert not found - wanted, "these are not arguments"
    assert re.search(r"^ *Example:\n(.*\n)*? *>>> ", thing.__doc__, re.MULTILINE)
