"""Interface problems, with the flux on each side and the error of each answer.

>>> case = Case(
...     interface=Interface(level_set="ball(0, 0, 0.5)"),
...     inside=Material(conductivity=10),
...     boundary=Boundary(values={"left": 1, "right": 0}),
... )
>>> solve(case).summary["cycles"][-1]["boundary_fluxes"]["right"]  # doctest: +SKIP
"""

from ._case import Case
from ._core import version as __version__
from ._errors import ComputationError, InputError, InterfluxWarning
from ._images import effective_conductivity, tortuosity
from ._result import Fields, Result, Values
from ._sections import (
    Analysis,
    Boundary,
    Contact,
    Discretization,
    Domain,
    FluxRecovery,
    Interface,
    Material,
    Output,
    Refinement,
    Solver,
    Surface,
    Time,
)
from ._solve import list_part, solve, sweep, validate
from ._values import Triangles

__all__ = [
    "Analysis",
    "Boundary",
    "Case",
    "ComputationError",
    "Contact",
    "Discretization",
    "Domain",
    "Fields",
    "FluxRecovery",
    "InputError",
    "Interface",
    "InterfluxWarning",
    "Material",
    "Output",
    "Refinement",
    "Result",
    "Solver",
    "Surface",
    "Time",
    "Triangles",
    "Values",
    "__version__",
    "effective_conductivity",
    "list_part",
    "solve",
    "sweep",
    "tortuosity",
    "validate",
]
