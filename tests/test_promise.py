"""A program written against a release keeps working.

`released.txt` has a line for each released name: its arguments and defaults, its bases, or that it is an
attribute. Lines are added at a release, from `python tests/test_promise.py`, and are never changed or removed.
"""

import dataclasses
import enum
import inspect
from pathlib import Path

import pytest

import sdlib as sd

RELEASED = Path(__file__).with_name("released.txt").read_text(encoding="utf-8").splitlines()
OPERATORS = ("__call__", "__len__", "__eq__", "__hash__", "_repr_html_", "_repr_latex_")


def call(name, function):
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return f"{name}{inspect.Signature(parameters)}"


def describe_class(name, kind):
    for base in kind.__mro__[1:-1]:
        if base.__name__ in sd.__all__ or base.__module__ == "builtins":
            yield f"{name} is a {base.__name__}"
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{member.name} = {member.value!r}" for member in kind)
    elif not issubclass(kind, Exception):
        # A class with private fields is made by functions, and its constructor is no part of the promise.
        yield name if any(key.startswith("_") for key in inspect.signature(kind).parameters) else call(name, kind)
        fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
        for key in sorted({*dir(kind), *inspect.get_annotations(kind), *fields}):
            member = getattr(kind, key, None)
            if key in OPERATORS and inspect.isfunction(member):
                yield f"{name}.{key}"
            elif not key.startswith("_"):
                yield call(f"{name}.{key}", member) if callable(member) else f"{name}.{key}"


def describe():
    """The public names as they are now, in the form of `released.txt`."""
    public = {name: getattr(sd, name) for name in sd.__all__ if name != "models"}
    public |= {f"models.{name}": getattr(sd.models, name) for name in sd.models.__all__}
    for name, item in public.items():
        yield from describe_class(name, item) if inspect.isclass(item) else [call(name, item)]


def arguments(line):
    """Those that may be given by position, and those that may not."""
    listed = [item for item in line.partition("(")[2][:-1].split(", ") if item]
    star = next((i for i, item in enumerate(listed) if item.startswith("*")), len(listed))
    return listed[:star], set(listed[star:]) - {"*"}


def keeps(now, released):
    """Does every use of the released line still work, and mean the same?"""
    if "(" not in now or now.partition("(")[0] != released.partition("(")[0] or "(" not in released:
        return now == released
    (positional, named), (old_positional, old_named) = arguments(now), arguments(released)
    added = {*positional[len(old_positional) :], *named}
    if positional != old_positional and any(item.startswith("*") and item[1] != "*" for item in old_named):
        return False  # a new positional argument would take the first of *args
    return (
        positional[: len(old_positional)] == old_positional
        and old_named <= added
        and all("=" in item or item.startswith("*") for item in added - old_named)
    )


def test_nothing_released_has_gone_or_changed():
    current = list(describe())
    assert [line for line in RELEASED if not any(keeps(now, line) for now in current)] == []


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        ("f(a, b=1, *, c=2)", True),
        ("f(a, b=1, d=0, *, e=0, c=2)", True),
        ("f(a, b=1, c=2)", True),
        ("g(a, b=1, *, c=2)", False),
        ("f(x, b=1, *, c=2)", False),
        ("f(a, b=2, *, c=2)", False),
        ("f(a, b=1, *, c=3)", False),
        ("f(a, b=1)", False),
        ("f(a, d=0, b=1, *, c=2)", False),
        ("f(a, *, b=1, c=2)", False),
        ("f(a, b=1, *, c=2, d)", False),
        ("f", False),
    ],
)
def test_what_counts_as_a_break(now, kept):
    assert keeps(now, "f(a, b=1, *, c=2)") == kept


if __name__ == "__main__":
    print(*describe(), sep="\n")
