"""The examples of the docstrings and of the manual print what they say, and the types say what is returned."""

import doctest
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import gfmat

ROOT = Path(__file__).parents[2]


def run_examples(text, name, names):
    examples = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert failed == 0
    return attempted


@pytest.mark.parametrize("name", sorted(set(gfmat.__all__) - {"Moves"}))
def test_docstrings(name):
    item, names = getattr(gfmat, name), {"gfmat": gfmat, "np": np, "Fraction": Fraction}
    assert run_examples(item.__doc__, name, names) > 0
    for member in dir(item) if isinstance(item, type) else ():
        if member in vars(item) and not member.startswith("_"):
            run_examples(getattr(item, member).__doc__, f"{name}.{member}", names)


def test_the_docstring_of_the_package():
    assert run_examples(gfmat.__doc__, "gfmat", {}) > 0


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manual(page):
    blocks = re.findall(r"```pycon\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert run_examples("\n".join(blocks), page, {}) > 0


def test_a_type_checker_sees_the_kind_of_a_result():
    Path("program.py").write_text("""
from typing import Any
from typing_extensions import assert_type
import numpy as np, numpy.typing as npt, gfmat

a = gfmat.open("a.gfm", memory="2G")
assert_type(a.invert(threads=1).T, gfmat.Matrix)
assert_type(gfmat.kernel(a, left=True), gfmat.Matrix)
assert_type(gfmat.invert(a.to_packed()), gfmat.Packed)
assert_type(gfmat.invert([[1]], field=7), npt.NDArray[Any])
assert_type(gfmat.invert(np.eye(2)), npt.NDArray[Any])
gfmat.rank(a, feild=7)  # type: ignore[call-arg]
""")
    checked = subprocess.run([sys.executable, "-m", "mypy", "--strict", "program.py"], capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout
