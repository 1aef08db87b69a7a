"""Linear problems in time, with materials that differ by up to a million."""

import cmath
import math
import random
from typing import NamedTuple

from runs import ProgramTest
from scipy.special import ive, kve

CORE, RIM = 0.4, 0.9


def invert(transform, t, n=24):
    """The inverse of a Laplace transform, by the fixed Talbot method of Abate and
    Valko (2004). It sums the series of decaying modes as a contour integral."""
    r = 2 * n / (5 * t)
    total = transform(complex(r)).real * math.exp(r * t) / 2
    for k in range(1, n):
        angle = k * math.pi / n
        cot = 1 / math.tan(angle)
        s = r * angle * complex(cot, 1)
        total += (cmath.exp(s * t) * transform(s)
                  * complex(1, angle + (angle * cot - 1) * cot)).real
    return total * r / n


class Composite(NamedTuple):
    """A disc or a ball that is hot or heated, in a shell whose rim stays at 0."""

    dim: int
    conductivities: tuple
    capacities: tuple
    initial: float
    source: float

    def admittances(self, s):
        """The flux into the core and into the shell, over u between them."""
        k, (p, q) = self.conductivities, (
            cmath.sqrt(s * c / k) for c, k in zip(self.capacities, self.conductivities))
        if self.dim == 3:
            return (k[0] * (p / cmath.tanh(p * CORE) - 1 / CORE),
                    k[1] * (q / cmath.tanh(q * (RIM - CORE)) + 1 / CORE))
        a, b = q * CORE, q * RIM
        echo = cmath.exp((a - b) + (a - b).real) * kve(0, b) / ive(0, b)
        return (k[0] * p * ive(1, p * CORE) / ive(0, p * CORE),
                k[1] * q * (kve(1, a) + echo * ive(1, a))
                / (kve(0, a) - echo * ive(0, a)))

    def alone(self, s):
        return (self.initial + self.source / (s * self.capacities[0])) / s

    def flux(self, s):
        core, shell = self.admittances(s)
        return self.alone(s) * core * shell / (core + shell)

    def answers(self, t):
        area = 2 * (self.dim - 1) * math.pi * CORE**(self.dim - 1)
        return {
            "total_flux_inside": area * invert(self.flux, t),
            "materials/core/mean_u": invert(lambda s: self.alone(s) - self.flux(s)
                                            * self.dim / CORE / self.capacities[0] / s,
                                            t)}

    def keys(self):
        return {"Domain/Shape": "ball", "Domain/Radius": RIM, "Dimension": self.dim,
                "Material core/Region": f"ball({'0, ' * self.dim}{CORE})",
                "Material core/Conductivity": self.conductivities[0],
                "Material core/Capacity": self.capacities[0],
                "Material core/Initial value": self.initial,
                "Material core/Source": self.source,
                "Outside/Conductivity": self.conductivities[1],
                "Outside/Capacity": self.capacities[1], "Boundary/Values": "all: 0"}


def draw(dim, seed):
    """A composite, and a time at which its core has lost a part of its heat."""
    rng = random.Random(seed)
    conductivity, capacity = (10**rng.uniform(-6, 6) for _ in range(2))
    is_hot = rng.random() < 0.5
    body = Composite(dim, (conductivity, 1), (capacity, 1), int(is_hot), 1 - is_hot)
    slowest = max(capacity / conductivity, 1, capacity)
    return body, slowest * 10**rng.uniform(-2.5, -1.5)


class Contrasts(ProgramTest):
    largest = 0

    def judge(self, body, end, more, bound):
        """Each error is within its estimate, and the largest within the bound."""
        run = self.solve(body.keys() | more | {"Time/End": end})
        for path, exact in body.answers(end).items():
            error = abs(run.at(path) - exact)
            self.below(error, run.at(f"estimated_errors/{path}"))
            self.largest = max(self.largest, error / abs(exact) / bound)
        return run

    def test_discs(self):
        for seed in range(10):
            self.assertEqual(self.judge(*draw(2, seed), {}, 2.5e-4).warnings, [])
        self.below(self.largest, 1)

    def test_balls(self):
        for seed in range(10, 14):
            self.judge(*draw(3, seed), {"Domain/Cells": 8}, 1e-2)
        self.below(self.largest, 1)

    def test_a_small_bead_stays_at_rest(self):
        # The bead hangs on the nodes of coarse cells that hold none of it.
        run = self.solve({
            "Dimension": 3, "Domain/Cells": 8, "Time/End": 0.1, "Time/Step": 0.1,
            "Material bead/Region": "ball(0.05, 0.025, 0, 0.05)",
            "Material bead/Conductivity": 1e4, "Material bead/Initial value": 20,
            "Outside/Initial value": 20, "Solver/Method": "multigrid"})
        for extreme in "min_u", "max_u":
            self.close(run.at(f"materials/bead/{extreme}"), 20, 1e-9)

    def test_hot_copper_in_water(self):
        body = Composite(2, (400, 0.6), (3.45e6, 4.18e6), 80, 0)
        self.assertEqual(self.judge(body, 600, {}, 3.5e-5).warnings, [])
        self.below(self.largest, 1)

    def test_heated_disc_in_a_poor_conductor(self):
        run = self.solve({"Interface/Level set": "x^2 + y^2 - 0.3^2", "Time/End": 1,
                          "Inside/Source": 1, "Outside/Conductivity": 0.01})
        self.close(run.at("time/stored_energy"), 0.09 * math.pi, 6e-11)

    def test_breakthrough_of_a_thin_barrier(self):
        film, slab = (1e-6, 5e7, 5e23), (1e-3, 2e13, 4e21)

        def outflow(s):
            (a, y), (b, z) = ((cmath.sqrt(s * c / k) * length, cmath.sqrt(s * c * k))
                              for length, k, c in (film, slab))
            return 1 / s / (cmath.sinh(a) * cmath.cosh(b) / y
                            + cmath.cosh(a) * cmath.sinh(b) / z)

        keys = {"Material film/Region": "x - 1e-6", "Time/End": 500,
                "Material film/Conductivity": film[1], "Outside/Conductivity": slab[1],
                "Material film/Capacity": film[2], "Outside/Capacity": slab[2],
                "Boundary/Values": "left: 1; right: 0"}
        for dim, width, lower, upper, bound in (
                (1, 1, "0", "1.001e-3", 1e-3),
                (2, 1e-4, "0, 0", "1.001e-3, 1e-4", 2.5e-4)):
            run = self.solve(keys | {"Dimension": dim, "Domain/Lower corner": lower,
                                     "Domain/Upper corner": upper})
            self.assertEqual(run.warnings, [])
            self.close(run.at("boundary_fluxes/right"), width * invert(outflow, 500),
                       bound)

    def test_bead_in_a_thin_coat(self):
        # The coat adds its resistance in series, and holds next to nothing.
        class Coated(Composite):
            def admittances(self, s):
                core, shell = super().admittances(s)
                return core, 1 / (1 / shell + 1e-4 / 1e-5)

        body = Coated(3, (1, 50), (1, 1), 1, 0)
        run = self.solve({
            "Domain/Symmetry": "axial", "Time/End": 1, "Outside/Conductivity": 0,
            "Boundary/Values": "outside: 0",
            "Material bath/Region": f"ball(0, 0, {RIM})",
            "Material bath/Conductivity": 50,
            "Material coat/Region": f"ball(0, 0, {CORE} + 1e-4)",
            "Material coat/Conductivity": 1e-5, "Material coat/Capacity": 0.01,
            "Material core/Region": f"ball(0, 0, {CORE})",
            "Material core/Initial value": 1})
        path = "materials/core/mean_u"
        self.close(run.at(path), body.answers(1)[path], 5e-4)
        self.below(run.at("time/steps"), 300)
