"""A type checker sees the type of each result, and the result has that type."""

import runpy
import subprocess
import sys
import types
import typing
from pathlib import Path

import typing_extensions

PROGRAM = Path(__file__).with_name("typed_program.py")


def test_mypy_sees_the_types():
    checked = subprocess.run([sys.executable, "-m", "mypy", "--strict", PROGRAM], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout


def has_type(value, kind):
    origin, parts = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return any(has_type(value, part) for part in parts)
    if origin is tuple and ... not in parts:
        return isinstance(value, tuple) and len(value) == len(parts) and all(map(has_type, value, parts))
    # NumPy's `NDArray` may be an alias, which has the class as its value.
    if hasattr(origin, "__value__"):
        return has_type(value, origin.__value__)
    return kind is typing.Any or isinstance(value, origin or kind)


def test_the_results_have_those_types(monkeypatch):
    def check(value, kind):
        assert has_type(value, kind)

    monkeypatch.setattr(typing_extensions, "assert_type", check)
    runpy.run_path(str(PROGRAM))
