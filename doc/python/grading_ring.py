"""Place and size a grading ring for the least peak field, with SciPy.

A round fitting hangs above the ground in open air. A ring at the same voltage takes
the field off it, but has a peak of its own. It must clear the insulator, and its
area of metal is limited.
"""

import warnings
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

import interflux
from interflux import Boundary, Case, Domain, Material

Array = NDArray[np.float64]

# The ring's height, its radius, and the radius of its tube, in cm.
NAMES = ["H", "R", "r"]
START = (23.0, 12.0, 1.2)
BOUNDS = [(10, 30), (8, 25), (0.5, 3.5)]
LARGEST_AREA = 800  # cm²

case = Case(
    domain=Domain(symmetry="axial", lower_corner=(0, 0), upper_corner=(30, 35)),
    materials={
        "fitting": Material(region="ball(0, 20, 1.5)", conductivity=0),
        "ring": Material(region="ball(R, H, r)", conductivity=0),
    },
    boundary=Boundary(values={"fitting": 100, "ring": 100, "bottom": 0},  # kV
                      open={"all": 0}),
)


def solve(design: tuple[float, ...], derivatives: list[str]) -> interflux.Result:
    case.definitions.update(zip(NAMES, design))
    case.analysis.derivatives = derivatives
    return interflux.solve(case)


def peaks_in(answers: dict[str, list[dict[str, float]]]) -> Array:
    """The fields on the fitting and on the ring, or their derivatives."""
    return np.array([pair["max_field_outside"] for pair in answers["interfaces"]])


@cache
def peaks(design: tuple[float, ...]) -> Array:
    return peaks_in(solve(design, []).answers)


def slopes(design: tuple[float, ...]) -> Array:
    derivatives = solve(design, NAMES).answers["derivatives"]
    return np.array([peaks_in(derivatives[name]) for name in NAMES]).T


def optimise() -> tuple[float, ...]:
    """The last unknown is a bound on both peaks, and that is made least."""
    constraints = [
        {"type": "ineq", "fun": lambda x: x[3] - peaks(tuple(x[:3])),
         "jac": lambda x: np.c_[-slopes(tuple(x[:3])), np.ones(2)]},
        {"type": "ineq", "fun": lambda x: LARGEST_AREA / (4 * np.pi**2) - x[1] * x[2]},
    ]
    best = minimize(lambda x: x[3], [*START, peaks(START).max()], method="SLSQP",
                    bounds=[*BOUNDS, (0, None)], constraints=constraints, tol=1e-2)
    return tuple(best.x[:3])


def main() -> None:
    # The larger of the two peaks has a kink where they are equal. It is not used here.
    warnings.filterwarnings("ignore", ".*no derivative: peak_outside/flux.$")
    best = optimise()
    x, y = np.meshgrid(np.linspace(0, 20, 300), np.linspace(14, 29, 225))
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    for panel, title, design in zip(panels, ["Start", "Optimum"], [START, best]):
        text = ", ".join(f"{name} = {size:.2f}" for name, size in zip(NAMES, design))
        print(f"{title}: {text} cm; peaks of", *peaks(design).round(2), "kV/cm")
        # The permittivity is 1, so the flux is the field.
        flux = solve(design, []).evaluate(np.c_[x.ravel(), y.ravel()]).flux
        colours = panel.pcolormesh(x, y, np.hypot(*flux.T).reshape(x.shape), vmin=0,
                                   vmax=peaks(START).max())
        panel.set(title=f"{title}: {peaks(design).max():.1f} kV/cm", aspect="equal",
                  xlabel="radius in cm", ylabel="height in cm")
    figure.colorbar(colours, ax=panels, label="field in kV/cm")
    figure.savefig("grading-ring.png", dpi=90)


if __name__ == "__main__":
    main()
