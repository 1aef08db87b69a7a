"""A user's function in place of a formula."""

import functools
import inspect
import operator
import threading
from collections.abc import Callable

from ._errors import InputError

# In the order in which the extension passes them.
VARIABLES = "x y z nx ny nz inside t u u_inside u_outside".split()
ON_T, ON_U = 1, 2

# The calls that are remembered thin out by this factor, to 60 in a million.
SAMPLE_SPACING = 1.25

# `calls.depth` counts the users' functions that are running on this thread.
calls = threading.local()


def refuse_within_function() -> None:
    """The extension cannot take a call while it waits for a user's function."""
    if getattr(calls, "depth", 0) > 0:
        raise InputError(
            "A function in a case can neither solve nor read a result's fields. "
            "Evaluate the result on a grid first, and let the function interpolate."
        )


def argument_names(function: Callable[..., float]) -> list[str]:
    """The variables that a function takes."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        raise InputError(
            f"The arguments of {function!r} have no names. Wrap it, as in "
            "lambda x, y: f(x, y)."
        ) from None
    required = [one for one in parameters if one.default is one.empty]
    names = [one.name for one in required]

    # An interpolant calls its argument x, whatever it is a table of.
    is_object = not (
        inspect.isroutine(function) or isinstance(function, functools.partial)
    )
    if is_object and len(names) == 1 and names[0] not in VARIABLES[1:]:
        raise InputError(
            f"A {type(function).__name__} does not tell what it is a function of. "
            "Wrap it, as in lambda u: f(u) or lambda x: f(x)."
        )
    for one in required:
        if one.name not in VARIABLES or one.kind > one.POSITIONAL_OR_KEYWORD:
            raise InputError(
                f"A function has the argument '{one}'. Name each like the "
                f"variable that it takes: {', '.join(VARIABLES)}."
            )
    return names


class Function:
    """A user's function with all variables as arguments. It remembers some calls."""

    def __init__(self, function: Callable[..., float]) -> None:
        self.function = function
        self.names = argument_names(function)
        self.dependence = (ON_T if "t" in self.names else 0) | (
            ON_U if {"u", "u_inside", "u_outside"} & set(self.names) else 0
        )
        self.getters = [operator.itemgetter(VARIABLES.index(n)) for n in self.names]
        self.samples: list[tuple[list[float], float]] = []
        self.n_calls = 0
        self.next_sample = 1.0

    def __call__(self, *state: float) -> float:
        arguments = [get(state) for get in self.getters]
        calls.depth = getattr(calls, "depth", 0) + 1
        try:
            value = float(self.function(*arguments))
        finally:
            calls.depth -= 1
        self.n_calls += 1
        if self.n_calls >= self.next_sample:
            self.next_sample = self.n_calls * SAMPLE_SPACING
            self.samples.append((arguments, value))
        return value

    def require_unchanged(self) -> None:
        """The fields of a result call its functions again, and need the same values."""
        for arguments, value in self.samples:
            now = float(self.function(*arguments))
            if now != value and value == value:
                raise InputError(
                    f"The function {self.function!r} gives {now:g} where it gave "
                    f"{value:g} during the run, so the fields would be wrong. Read "
                    "them before a variable of the function changes, or bind the "
                    "variable, as in lambda u, k=k: k * u."
                )
