"""Seeded problems, each as its keys and its exact answers by their paths."""

import cmath
import math

from runs import bisect

WALLS = {"left": (-1 + 1j, -1 - 1j), "right": (1 - 1j, 1 + 1j),
         "bottom": (-1 - 1j, 1 - 1j), "top": (1 + 1j, -1 + 1j)}


def probe_answers(number, potential, point):
    """Of u = Re potential, in a material of conductivity 1."""
    slope = (potential(point + 1e-6) - potential(point - 1e-6)) / 2e-6
    return {f"probes/{number}/u": potential(point).real,
            f"probes/{number}/flux/0": -slope.real,
            f"probes/{number}/flux/1": slope.imag}


def outflow(potential, start, end):
    """Through a path that has the material on its left."""
    return (potential(start) - potential(end)).imag


def listed(*points):
    return "; ".join(f"{point.real}, {point.imag}" for point in points)


def disc_in_field(random):
    centre = complex(random.uniform(-0.4, 0.4), random.uniform(-0.4, 0.4))
    radius, ratio = random.uniform(0.03, 0.4), 10 ** random.uniform(-3, 3)
    dipole = (ratio - 1) / (ratio + 1) * radius**2
    probe = centre + cmath.rect(radius + random.uniform(0.01, 0.15),
                                random.uniform(0, 7))

    def potential(z):
        return z - centre - dipole / (z - centre)

    within = 2 / (ratio + 1)
    return {
        "Definitions": f"X = x - {centre.real}; Y = y - {centre.imag}",
        "Material disc/Region": f"ball({listed(centre)}, {radius})",
        "Material disc/Conductivity": ratio,
        "Boundary/Values": f"all: X*(1 - {dipole}/(X^2 + Y^2))",
        "Analysis/Probes": listed(probe),
    }, probe_answers(0, potential, probe) | {
        f"boundary_fluxes/{wall}": outflow(potential, *ends)
        for wall, ends in WALLS.items()
    } | {"materials/disc/max_u": within * radius,
         "materials/disc/min_u": -within * radius,
         "interfaces/0/max_flux": within * max(1, ratio)}


def electrode_edge(random):
    """The bottom is held at 0 to the right of a point, and insulated to its left."""
    tip = complex(random.uniform(-0.7, 0.7), -1)
    probes = [tip + cmath.rect(10 ** random.uniform(-2, -0.6),
                               random.uniform(0.2, 2.9)),
              complex(random.uniform(-0.9, 0.9), random.uniform(0, 0.9))]

    def potential(z):
        return -1j * cmath.sqrt(z - tip)

    return {
        "Definitions": f"X = x - {tip.real}; r = sqrt(X^2 + (y + 1)^2)",
        "Surface pad/Region": "max(-X, y + 1 - 1e-9)",
        "Boundary/Values": "pad: 0; left, right, top: sqrt(max(r - X, 0)/2)",
        "Analysis/Probes": listed(*probes),
    }, probe_answers(0, potential, probes[0]) | probe_answers(
        1, potential, probes[1]) | {
        "boundary_fluxes/pad": outflow(potential, tip, 1 - 1j),
        "boundary_fluxes/top": outflow(potential, *WALLS["top"]),
        "boundary_fluxes/left": outflow(potential, *WALLS["left"])}


def notch(random):
    """An insulating quadrant, round whose corner u rises like r^(2/3)."""
    corner = complex(random.uniform(-0.5, 0.5), random.uniform(-0.5, 0.5))
    probe = corner + cmath.rect(10 ** random.uniform(-2, -0.4),
                                random.uniform(0.2, 4.5))

    def potential(z):
        turn = cmath.exp(0.75j * math.pi)
        return ((z - corner) / turn) ** (2 / 3) * 1j

    return {
        "Definitions": f"X = x - {corner.real}; Y = y - {corner.imag}",
        "Material notch/Region": "max(-X, Y)",
        "Material notch/Conductivity": 0,
        "Boundary/Values":
            "all: -(X^2 + Y^2)^(1/3)*sin(2/3*atan2(-X - Y, Y - X))",
        "Analysis/Probes": listed(probe),
    }, probe_answers(0, potential, probe) | {
        "boundary_fluxes/left": outflow(potential, *WALLS["left"]),
        "boundary_fluxes/top": outflow(potential, *WALLS["top"]),
        "boundary_fluxes/right": outflow(potential, 1 + 1j * corner.imag, 1 + 1j)}


def cable(random):
    radius = 10 ** random.uniform(-2.5, -0.4)
    offset = random.uniform(0, 0.97) * (0.9 - radius)
    capacitance = 2 * math.pi / math.acosh(
        (radius**2 + 0.81 - offset**2) / (1.8 * radius))
    centre = cmath.rect(offset, random.uniform(0, 7))
    return {
        "Material sheath/Region": "-ball(0, 0, 0.9)",
        "Material sheath/Conductivity": 0,
        "Material wire/Region": f"ball({listed(centre)}, {radius})",
        "Material wire/Conductivity": 0,
        "Analysis/Conductance matrix": "wire, sheath",
    }, {"conductance_matrix/0/0": capacitance,
        "conductance_matrix/0/1": -capacitance}


def reacting_slab(random):
    """A layer at the left wall, without any interface."""
    rate = 10 ** random.uniform(0, 2.3)
    depth = random.uniform(0.2, 2) / rate
    return {
        "Outside/Reaction": rate**2, "Boundary/Values": "left: 1",
        "Analysis/Probes": f"{depth - 1}, 0.3",
    }, {"boundary_fluxes/left": -2 * rate * math.tanh(2 * rate),
        "materials/outside/mean_u": math.tanh(2 * rate) / (2 * rate),
        "probes/0/u": math.cosh(rate * (2 - depth)) / math.cosh(2 * rate)}


def hot_wall(random):
    """The conductivity is exp(a u), so exp(a u) is linear in x."""
    a, x = random.uniform(1, 5), random.uniform(-0.99, -0.5)
    rise = math.expm1(a)
    return {
        "Dimension": 1, "Outside/Conductivity": f"exp({a}*u)",
        "Boundary/Values": "left: 0; right: 1", "Analysis/Probes": x,
    }, {"boundary_fluxes/left": rise / (2 * a),
        "materials/outside/mean_u": (1 + rise) / rise - 1 / a,
        "probes/0/u": math.log1p(rise * (x + 1) / 2) / a}


def cooling_slab(random):
    """It starts at 1, and both faces cool it."""
    biot, end = 10 ** random.uniform(-0.5, 2.5), 10 ** random.uniform(-3.5, 0)
    x = 1 - random.uniform(0, 1) * math.sqrt(end)
    roots = [bisect(lambda m: m * math.tan(m) - biot, k * math.pi,
                    (k + 0.5) * math.pi) for k in range(150)]

    def series(mode):
        return sum(2 * math.sin(m) / (m + math.sin(m) * math.cos(m))
                   * math.exp(-m * m * end) * mode(m) for m in roots)

    return {
        "Dimension": 1, "Outside/Initial value": 1, "Time/End": end,
        "Boundary/Transfer": f"all: {biot}, 0", "Analysis/Probes": x,
    }, {"boundary_fluxes/left": biot * series(math.cos),
        "materials/outside/min_u": series(math.cos),
        "time/stored_energy": 2 * series(lambda m: math.sin(m) / m) - 2,
        "probes/0/u": series(lambda m: math.cos(m * x))}


def cooled_brick(random):
    """One mode of the source, with a transfer across z."""
    sides = [random.uniform(0.3, 1) for _ in range(3)]
    waves = [math.pi / (2 * sides[0]), math.pi / (2 * sides[1]),
             random.uniform(0.4, 1.4) / sides[2]]
    peak = 1 / sum(wave**2 for wave in waves)
    means = [math.sin(wave * side) / (wave * side)
             for wave, side in zip(waves, sides)]
    transfer = waves[2] * math.tan(waves[2] * sides[2])
    return {
        "Dimension": 3,
        "Domain/Lower corner": ", ".join(str(-side) for side in sides),
        "Domain/Upper corner": ", ".join(map(str, sides)),
        "Outside/Source": "*".join(f"cos({wave}*{axis})"
                                   for wave, axis in zip(waves, "xyz")),
        "Boundary/Values": "left, right, bottom, top: 0",
        "Boundary/Transfer": f"back, front: {transfer}, 0",
    }, {"materials/outside/max_u": peak,
        "materials/outside/mean_u": peak * math.prod(means),
        "boundary_fluxes/left":
            peak * waves[0] * 4 * sides[1] * sides[2] * means[1] * means[2]}


FAMILIES = (disc_in_field, electrode_edge, notch, cable, reacting_slab, hot_wall,
            cooling_slab, cooled_brick)
