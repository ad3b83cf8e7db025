"""Errors as exceptions, and messages as warnings."""

import errno
import logging
import os
import sys
import warnings
from pathlib import Path
from types import FrameType

import numpy as np


class Planned(TypeError):
    """Ends a dry run, and carries its plan as JSON. Only a caller who has not gone through `dry_run` sees it."""

    def __str__(self) -> str:
        return "`dry_run` is no argument; call gfmat.dry_run(function, ...) for the plan"


def exception(
    kind: str, message: str, os_error: int | None, rank: int | None, memory_needed: int | None, checkpoint: Path | None
) -> Exception:
    """`kind` stands for the exit code that the command would have."""
    if checkpoint is not None:
        message += f"; the work so far is in {checkpoint}, and the same call takes it up"
    error: Exception
    if kind == "NoAnswer":
        error = np.linalg.LinAlgError(message)
        vars(error)["rank"] = rank
    elif kind == "Input" and os_error != errno.ENOENT:
        error = ValueError(message)
    elif os_error == errno.ENOMEM:
        error = MemoryError(message)
    elif kind == "ClosedPipe":
        error = BrokenPipeError(errno.EPIPE, message)
    else:
        error = OSError(message) if os_error is None else OSError(os_error, message)
    vars(error).update(memory_needed=memory_needed, checkpoint=checkpoint)
    return error


def tell(is_warning: bool, message: str) -> None:
    """Passes on what the command would have said on standard error."""
    if not is_warning:
        logging.getLogger("gfmat").info("%s", message)
        return
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)
