"""The examples of the docstrings and of the manual print what they say."""

import doctest
import re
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


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/codes.md", "docs/recipes.md"])
def test_the_manual(page):
    blocks = re.findall(r"```pycon\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert run_examples("\n".join(blocks), page, {}) > 0
