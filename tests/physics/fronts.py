"""Melting and freezing, against similarity solutions."""

import math

from runs import ProgramTest, bisect
from scipy.special import exp1


def water(shape, width):
    """The laws of water, whose latent heat is spread over a narrow range of u."""
    liquid, peak = {
        "box": (f"min(1, max(0, 0.5 + u/{width}))",
                f"if(abs(u) < {width}/2, 1/{width}, 0)"),
        "bell": (f"(1 + erf(u/{width}))/2", f"exp(-(u/{width})^2)/({width}*sqrt(pi))")
    }[shape]
    return {"Definitions": f"liquid = {liquid}",
            "Outside/Conductivity": "2.2 - 1.6*liquid",
            "Outside/Capacity": f"2.1e6*(1 + liquid) + 334e6*{peak}"}


ICE, WATER = (2.2, 2.2 / 2.1e6), (0.6, 0.6 / 4.2e6)


def neumann_flux(wall, far, t):
    """The flux out through a wall that is suddenly held at another phase's u."""
    (k, a), (far_k, far_a) = (ICE, WATER) if wall < 0 else (WATER, ICE)

    def at_wall(speed):
        return k * abs(wall) / math.sqrt(math.pi * a) / math.erf(speed / math.sqrt(a))

    speed = bisect(lambda v: 334e6 * v - at_wall(v) * math.exp(-v * v / a)
                   + far_k * abs(far) / math.sqrt(math.pi * far_a)
                   * math.exp(-v * v / far_a) / math.erfc(v / math.sqrt(far_a)),
                   1e-9, 1e-3)
    return -math.copysign(at_wall(speed), wall) / math.sqrt(t)


class Fronts(ProgramTest):
    def is_sound(self, run):
        self.assertEqual(run.warnings, [])
        self.close(run.at("time/stored_energy"), run.at("time/supplied_energy"), 1e-11)

    def test_slab(self):
        for shape, width, wall, far in (("bell", 1e-3, 20, -5), ("box", 1e-4, -20, 10)):
            run = self.solve(water(shape, width) | {
                "Dimension": 1, "Domain/Lower corner": 0, "Domain/Upper corner": 0.4,
                "Outside/Initial value": far, "Boundary/Values": f"left: {wall}",
                "Time/End": 3600})
            flux = neumann_flux(wall, far, 3600)
            self.is_sound(run)
            self.holds(run, "boundary_fluxes/left", flux, 1e-3)
            self.holds(run, "time/stored_energy", -7200 * flux, 1e-3)

    def test_strip(self):
        run = self.solve(water("box", 0.02) | {
            "Domain/Lower corner": "0, 0", "Domain/Upper corner": "0.2, 0.02",
            "Outside/Initial value": 10, "Boundary/Values": "left: -20",
            "Time/End": 3600})
        flux = 0.02 * neumann_flux(-20, 10, 3600)
        self.is_sound(run)
        self.holds(run, "boundary_fluxes/left", flux, 3e-3)
        self.holds(run, "time/stored_energy", -7200 * flux, 1.5e-3)

    def test_ice_round_a_thin_pipe(self):
        # This is Paterson's solution for a line sink of strength q.
        q, t, radius = 200, 7200, 0.01
        (k, a), (far_k, far_a) = ICE, WATER
        square = bisect(lambda z: 334e6 * z - q / 4 / math.pi * math.exp(-z / a)
                        + 5 * far_k * math.exp(-z / far_a) / exp1(z / far_a), 1e-12, a)
        run = self.solve(water("bell", 0.02) | {
            "Domain/Lower corner": "0, 0", "Domain/Upper corner": "0.15, 0.15",
            "Outside/Source": f"-{q}/(pi*0.002^2)*exp(-(x^2 + y^2)/0.002^2)",
            "Outside/Initial value": 5, "Time/End": t,
            "Analysis/Probes": f"{0.6 * radius}, {0.8 * radius}"})
        self.is_sound(run)
        self.holds(run, "probes/0/u", q / (4 * math.pi * k) * (
            exp1(square / a) - exp1(radius**2 / (4 * a * t))), 8e-3)
