"""What a run has computed."""

import html
import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core, _worker
from ._case import Case, filled
from ._errors import InputError, warn
from ._functions import Function, refuse_within_function
from ._values import Path

Array = NDArray[np.float64]

# Ctrl-C is heeded between two batches of points.
POINTS_IN_BATCH = 100_000


class Values(NamedTuple):
    """The solution at some points."""

    u: Array
    flux: Array
    """-β grad u, with the components x, y, z last."""


def columns_of(table: tuple[list[str], Array]) -> dict[str, Array]:
    names, values = table
    return dict(zip(names, values.reshape(-1, len(names)).T)) if names else {}


@dataclass
class Run:
    """The extension's result, with what is needed to read its fields."""

    core: _core.Result
    dimension: int
    functions: list[Function]
    is_shared: bool

    @contextmanager
    def reading(self) -> Iterator[_core.Result]:
        refuse_within_function()
        for function in self.functions:
            function.require_unchanged()
        with _worker.lock:
            yield self.core


class FieldsInTime(dict[Any, "Fields"]):
    """Finds a time also if it differs by round-off."""

    def __missing__(self, time: float) -> "Fields":
        for known, fields in self.items():
            if math.isclose(known, time, rel_tol=1e-12):
                return fields
        raise KeyError(f"{time} is not among the output times {list(self)}.")


class Fields:
    """u and the flux for one direction, one terminal or one time."""

    def __init__(self, run: Run, place: int | None) -> None:
        self._run = run
        self._dimension = run.dimension
        self._place = place

    @cached_property
    def interface(self) -> dict[str, Array]:
        """The columns of interface.csv by name: both sides' u and flux at points."""
        with self._run.reading() as core:
            columns: dict[str, Any] = columns_of(core.interface(self._place))
        if "interface" in columns:
            columns["interface"] = columns["interface"].astype(int)
        return columns

    def evaluate(self, points: ArrayLike) -> Values:
        """u and the flux at points, whose last axis has the coordinates x, y, z.

        In 1D the points may be plain numbers. The values are NaN in a void and outside
        the domain.
        """
        try:
            array = np.asarray(points, dtype=float, order="C")
        except (TypeError, ValueError) as error:
            raise InputError(f"The points are no array of numbers: {error}") from None
        if self._dimension == 1 and (array.ndim < 2 or array.shape[-1] != 1):
            array = array[..., np.newaxis]
        if array.shape[-1:] != (self._dimension,):
            raise InputError(
                f"The points have the shape {array.shape}. In {self._dimension}D the "
                f"last axis must have the {self._dimension} coordinates."
            )
        rows = array.reshape(-1, self._dimension)
        # Ranks must make equally many calls, whatever their numbers of points.
        n_batches = 1 if self._run.is_shared else len(rows) // POINTS_IN_BATCH + 1
        with self._run.reading() as core:
            values = np.concatenate(
                [core.evaluate(b, self._place) for b in np.array_split(rows, n_batches)]
            )
        values = values.reshape(*array.shape[:-1], self._dimension + 1)
        return Values(values[..., 0], values[..., 1:])

    @cached_property
    def u(self) -> Array:
        """For an image: u in each voxel, with the image's axes. It is 0 in voids.

        The array is a view of the solver's own, and cannot be changed.
        """
        with self._run.reading() as core:
            view = core.u_in_voxels(self._place)
        view.flags.writeable = False
        return view.reshape(view.shape[3 - self._dimension:])

    @cached_property
    def flux(self) -> Array:
        """For an image: the flux in each voxel, with the components x, y, z last."""
        with self._run.reading() as core:
            values = core.flux_in_voxels(self._place)
        return values.reshape(*self.u.shape, self._dimension)


class Result(Fields):
    """The answers of a run, their errors, and its fields.

    Printing it gives the answers as `value ± error`, and a notebook shows the report.
    Its own fields are those of the first direction or terminal, or of the last time.
    """

    def __init__(
        self, core: _core.Result, case: Case, functions: list[Function], is_shared: bool
    ) -> None:
        self.case: Case = case.copy()
        """The case as it was given, from which another run may start."""
        self.used: Case = filled(case.copy(), core.used())
        """The case with plain numbers, and with all that the run chose for them."""
        self.summary: dict[str, Any] = json.loads(core.json())
        """The contents of summary.json."""
        super().__init__(Run(core, self.used.dimension, functions, is_shared), None)

    @property
    def answers(self) -> dict[str, Any]:
        """The summary's last cycle, as in answers["materials"]["chip"]["max_u"]."""
        return dict(self.summary["cycles"][-1])

    @property
    def errors(self) -> dict[str, Any]:
        """How far each answer may be off, at the same place and in its units."""
        return dict(self.answers.get("estimated_errors") or {})

    @property
    def warnings(self) -> list[str]:
        """The warnings of the run."""
        return list(self.summary["warnings"])

    @property
    def effective_conductivity(self) -> Array:
        """The tensor in the order x, y, z, with NaN where it was not computed."""
        return self._array("effective_conductivity")

    @property
    def tortuosity(self) -> Array:
        """For x, y and z, with NaN where it was not computed or nothing conducts."""
        return self._array("tortuosity")

    @property
    def conductance_matrix(self) -> Array:
        """In the order of the terminals."""
        return self._array("conductance_matrix")

    @cached_property
    def history(self) -> dict[str, Array]:
        """The columns of history.csv by name. It is empty in a steady problem."""
        return columns_of(self._run.core.history())

    @cached_property
    def fields(self) -> dict[Any, Fields]:
        """All fields: by "x", "y" and "z", by the terminals' names, or by the times."""
        names = self._run.core.field_names()
        named = {name: Fields(self._run, place) for place, name in enumerate(names)}
        if "time" in self.answers:
            return FieldsInTime({float(name): named[name] for name in names})
        return named

    def report(self) -> str:
        """The text of report.html. Of several ranks, only the first gets it."""
        with self._run.reading() as core:
            return core.report()

    def write(self, directory: Path | None = None) -> None:
        """Write the program's files, by default to case.output.directory."""
        folder = self.case.output.directory if directory is None else directory
        with self._run.reading() as core:
            warn(core.write(os.path.expanduser(os.fsdecode(folder))), 2)

    def __repr__(self) -> str:
        return self._run.core.answers()

    def _repr_html_(self) -> str:
        # The frame keeps the report's styles out of the notebook.
        return (
            f'<iframe sandbox srcdoc="{html.escape(self.report())}" '
            'style="width: 100%; height: 40em; border: 0; background: white"></iframe>'
        )

    def __reduce__(self) -> Any:
        raise TypeError(
            "A Result holds the solver's grid, and cannot be pickled or copied. Pass "
            "on its summary or its arrays."
        )

    def _array(self, name: str) -> Array:
        if name not in self.summary:
            raise AttributeError(f"The run has no {name}. Ask for it in case.analysis.")
        return np.array(self.summary[name], dtype=float)
