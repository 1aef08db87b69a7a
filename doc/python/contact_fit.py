"""Fit the contact resistance round a cartridge heater to three thermocouples.

The heater sits off the centre of a steel sleeve, whose surface is held at 20 °C. The
readings here come from the closed form for a centred heater, with noise, so that the
fit can be checked. Give `offset` a value, and put in your own.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

import interflux
from interflux import Boundary, Case, Domain, Interface, Material

POWER = 4000  # W per metre of heater
HEATER, SLEEVE = 0.005, 0.02  # The radii in m
POINTS = np.array([[0, 0], [0.004, 0], [0, 0.008]])
NOISE = 0.2  # K

case = Case(
    definitions={"R": 1e-4, "offset": 0},
    domain=Domain(shape="ball", radius=SLEEVE),
    interface=Interface(level_set=f"ball(offset, 0, {HEATER})", resistance="R"),
    inside=Material(conductivity=30, power=POWER),
    outside=Material(conductivity=16),
    boundary=Boundary(values={"all": 20}),
)


def readings(resistance: float) -> NDArray[np.float64]:
    """The temperatures at the points round a centred heater, with noise."""
    r = np.linalg.norm(POINTS, axis=1)
    flux = POWER / (2 * np.pi * HEATER)
    in_sleeve = 20 + flux * HEATER / 16 * np.log(SLEEVE / np.maximum(r, HEATER))
    in_heater = flux * resistance + flux * (HEATER**2 - r**2) / (2 * 30 * HEATER)
    noise = np.random.default_rng(2).normal(0, NOISE, len(r))
    return np.asarray(in_sleeve + np.where(r < HEATER, in_heater, 0) + noise)


def main() -> None:
    measured = readings(2.5e-4)

    def misfit(logarithm: NDArray[np.float64]) -> NDArray[np.float64]:
        case.definitions["R"] = np.exp(logarithm[0])
        return (interflux.solve(case).evaluate(POINTS).u - measured) / NOISE

    # The step of the differences must stand out from the solver's own errors.
    fit = least_squares(misfit, np.log([1e-4]), diff_step=1e-3)
    resistance = np.exp(fit.x[0])
    deviation = resistance / np.linalg.norm(fit.jac)
    print(f"Resistance: {resistance:.3e} ± {deviation:.0e} m²K/W")


if __name__ == "__main__":
    main()
