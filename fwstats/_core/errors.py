"""The errors and warnings that fwstats raises, and the helpers that word them."""

from __future__ import annotations

import importlib
import os
import sys
import warnings
from types import FrameType, ModuleType

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class InputError(ValueError):
    """The data or an option cannot be used. The message names the cause and the cure."""


class InputWarning(UserWarning):
    """A choice was made for the user, such as dropping rows with missing values."""


class ConvergenceWarning(UserWarning):
    """A fit stopped with its optimality certificate above ``tol``."""


def warn(message: str, category: type[Warning] = InputWarning) -> None:
    """Emit a warning that points at the user's own line, however deep the call is."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with the '{extra}' extra. "
            f'In a clone of fwstats, run: pip install ".[{extra}]"'
        ) from error
