"""Whichever way a job takes, its results are whole, and can be the operands of the next."""

import warnings

import numpy as np
import pytest

import gfmat


@pytest.mark.parametrize("field", ["7", "Q", "Z/26", "R"])
@pytest.mark.parametrize("options", [{}, {"memory": "200M"}])
def test_a_stack_gives_results_that_only_refer_to_its_matrices(field, options):
    stack = np.arange(12).reshape(2, 2, 3) % 3
    assert (gfmat.transpose(stack, field=field, **options) == stack.transpose(0, 2, 1)).all()
    assert (gfmat.add(stack, stack, field=field, **options) == 2 * stack).all()


@pytest.mark.parametrize("field", ["7", "Q", "Z/26"])
def test_only_an_operand_without_a_digest_is_warned_of(field, tmp_path):
    entries = np.arange(600 * 600).reshape(600, 600) % 5
    a = gfmat.Matrix(entries, field=field)
    resuming = {"checkpoint_every": 60, "scratch": tmp_path}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        a.transpose(**resuming).trace(**resuming)
    with pytest.warns(RuntimeWarning, match="keeps no checkpoint"):
        a.transpose().trace(**resuming)
