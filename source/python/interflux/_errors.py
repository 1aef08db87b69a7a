"""What a run raises and warns of."""

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result


class InputError(ValueError):
    """The case is wrong. The message names the key and the cause."""


class ComputationError(RuntimeError):
    """The input was sound, but the run failed or missed a tolerance that you set."""

    result: "Result | None" = None
    """After a missed tolerance, the best result that the run reached."""

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # The message can pass to another process, but a result cannot.
        return type(self), self.args


class InterfluxWarning(UserWarning):
    """A reason to doubt the input or the result."""


def warn(texts: Iterable[str], stacklevel: int) -> None:
    """Issue each text as a warning, with the stack level as the caller sees it."""
    for text in texts:
        warnings.warn(text, InterfluxWarning, stacklevel=stacklevel + 1)
