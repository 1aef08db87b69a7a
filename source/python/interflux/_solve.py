"""Runs of a case."""

from collections.abc import Callable, Mapping
from typing import Any

from . import _core
from ._case import Case, to_core
from ._errors import ComputationError, InputError, warn
from ._functions import Function
from ._result import Array, Result, columns_of
from ._sections import Material
from ._values import Number, Numbers, Path, Source
from ._worker import watched


def solve(
    case: Case, *, comm: Any = None, progress: bool | Callable[[str], Any] = True
) -> Result:
    """Solve a case to its accuracy. No file is written, and the case stays as it is.

    Args:
        case: What to solve.
        comm: An mpi4py communicator whose ranks share the run. All of them must make
            this call, and later ones that read fields. Without one, each process
            solves by itself.
        progress: Whether a long run shows its phase on standard error. A function
            gets that text about ten times a second.

    Raises:
        InputError: The case is wrong.
        ComputationError: The run failed, or missed a tolerance that the case sets.
    """
    return run(case, comm, progress)


def sweep(
    case: Case,
    values: Mapping[str, Numbers] | None = None,
    *,
    directory: Path | None = None,
    comm: Any = None,
    progress: bool | Callable[[str], Any] = True,
) -> dict[str, Array]:
    """Solve for every combination of the values of some definitions, on all cores.

    Returns the columns of sweep.csv by name. A point that fails gives a warning, NaN
    for its answers, and a "status" that is not 0.

    Args:
        case: What to solve.
        values: Such as {"R": [60, 80], "k": [1, 2]}, in place of case.analysis.sweep.
        directory: If given, sweep.csv grows there row by row, beside a report.
        comm: An mpi4py communicator whose ranks share out the points.
        progress: As for `solve`.
    """
    case = case.copy()
    if values is not None:
        case.analysis.sweep = dict(values)
    if directory is not None:
        case.output.directory = directory
    given, handle = to_core(case), handle_of(comm)
    table, warnings = watched(
        lambda watch: _core.sweep(given, handle, watch, directory is not None), progress
    )
    warn(warnings, 2)
    return columns_of(table)


def validate(case: Case, *, comm: Any = None) -> None:
    """Make every check that needs no solve. It raises and warns as `solve` does."""
    given, handle = to_core(case), handle_of(comm)
    warn(watched(lambda watch: _core.validate(given, handle, watch), False), 2)


def list_part(file: Source, scale: Number = 1) -> str:
    """The solids and faces of a part, with numbers, names, centres and measures."""
    case = Case(dimension=3, materials={"part": Material(file=file, scale=scale)})
    given = to_core(case)
    return "\n".join(watched(lambda watch: _core.list_parts(given), False))


def run(case: Case, comm: Any, progress: bool | Callable[[str], Any]) -> Result:
    """The work of the functions that solve. Warnings point at their callers."""
    functions: list[Function] = []
    given, handle = to_core(case, functions), handle_of(comm)
    if progress is True and comm is not None and comm.rank > 0:
        progress = False
    core = watched(lambda watch: _core.run(given, handle, watch), progress)
    result = Result(core, case, functions, comm is not None)
    if not core.is_accurate():
        error = ComputationError(" ".join(result.warnings))
        error.result = result
        raise error
    warn(result.warnings, 3)
    return result


def handle_of(comm: Any) -> int | None:
    """The number by which MPI knows an mpi4py communicator."""
    if comm is None:
        return None
    if not hasattr(comm, "Get_rank") or not comm:
        raise InputError(f"comm must be a communicator of mpi4py, not {comm!r}.")
    return int(comm.py2f())
