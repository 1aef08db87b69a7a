"""Problems in time."""

import math

from runs import ProgramTest, bisect


def pulsing_disc(g, rate):
    """u is g(t) times a steady solution with a smooth flux."""
    return {
        "Definitions": f"g = {g}; dg = {rate}; a = 0.5;"
                       " rr = (x - 0.02)^2 + (y + 0.01)^2; s = sin(2*(rr - a^2));"
                       " lap = 8*cos(2*(rr - a^2)) - 16*rr*s",
        "Interface/Level set": "rr - a^2", "Time/End": 1,
        "Inside/Conductivity": 10, "Inside/Capacity": 3,
        "Inside/Exact solution": "g*s/10", "Inside/Initial value": "g*s/10",
        "Inside/Source": "3*dg*s/10 - g*lap",
        "Outside/Exact solution": "g*s", "Outside/Initial value": "g*s",
        "Outside/Source": "dg*s - g*lap"}


# Two long bars. The left one has an effusivity of 3, and the right one of 1.
CONTACT = {
    "Interface/Level set": "x - 0.02", "Inside/Conductivity": 4.5,
    "Inside/Capacity": 2, "Inside/Initial value": 1, "Time/End": 0.005}


def contact_flux(t):
    return 0.75 / math.sqrt(math.pi * t)


class Convergence(ProgramTest):
    def test_order_in_space(self):
        # The steps are exact for a solution that is linear in t.
        for degree, cells, order, error in ((1, 32, 2, 2.5e-4),
                                            (2, 16, 3, 3.5e-7),
                                            (3, 16, 3.8, 1.5e-8)):
            run = self.solve(pulsing_disc("1 + 20*t", "20") | {
                "Time/End": 0.05, "Time/Step": 0.025, "Domain/Cells": cells,
                "Discretization/Degree": degree, "Refinement/Cycles": 3})
            self.below(order, run.order())
            self.below(run.flux_error(), error)

    def test_order_in_time(self):
        keys = pulsing_disc("2 + sin(5*t)", "5*cos(5*t)") | {
            "Discretization/Degree": 4, "Domain/Cells": 16}
        runs = [self.solve(keys | {"Time/Step": 1 / n}) for n in (20, 80)]
        self.below(1.8, math.log(runs[0].flux_error() / runs[1].flux_error(), 4))
        self.below(runs[1].flux_error(), 5e-4)
        for run in runs:
            self.below(run.flux_error(), run.last["estimated_flux_error"])
        self.assertEqual(len(runs[1].history["t"]), 80)

    def test_tolerances(self):
        keys = pulsing_disc("2 + sin(5*t)", "5*cos(5*t)")
        for more, error in (({}, 7e-6),
                            ({"Refinement/Tolerance": 1e-5}, 1.7e-6)):
            run = self.solve(keys | more)
            self.assertEqual(run.warnings, [])
            self.below(run.flux_error(), error)
            self.below(run.flux_error(), run.last["estimated_flux_error"])

    def test_estimate_of_a_long_decay(self):
        keys = {"Dimension": 1, "Interface/Level set": "x - 0.43",
                "Domain/Cells": 200, "Boundary/Values": "all: 0",
                "Inside/Initial value": "sin(pi*x)",
                "Outside/Initial value": "sin(pi*x)"}
        for end, step in ((0.4, 0.005), (0.8, "automatic")):
            run = self.solve(keys | {"Time/End": end, "Time/Step": step})
            exact = -math.pi * math.cos(0.43 * math.pi) * math.exp(
                -math.pi**2 * end)
            error = abs(run.last["total_flux_inside"] / exact - 1)
            self.below(0.7 * error, run.last["estimated_flux_error"])
            self.below(run.last["estimated_flux_error"], 5 * error)


class Transient(ProgramTest):
    def balances(self, run, tolerance):
        history = run.history
        stored = history["time/stored_energy"]
        self.below(max(abs(a - b) for a, b in
                       zip(stored, history["time/supplied_energy"]))
                   / max(map(abs, stored)), tolerance)

    def test_sudden_contact_does_not_ring(self):
        for keys, tolerance in (({}, 4e-5), ({"Time/Step": 1e-3}, 2.5e-2),
                                ({"Time/Step": 1e-4}, 6e-4)):
            run = self.solve(CONTACT | keys | {"Dimension": 1,
                                               "Domain/Cells": 200})
            fluxes = run.history["total_flux_inside"]
            self.assertEqual(fluxes, sorted(fluxes, reverse=True))
            self.close(fluxes[-1], contact_flux(0.005), tolerance)

    def test_long_steps_do_not_ring(self):
        run = self.solve(CONTACT | {"Dimension": 1, "Time/End": 20,
                                    "Time/Step": 2})
        self.below(-min(run.history["total_flux_inside"]), 2.5e-9)
        self.close(run.last["materials"]["outside"]["mean_u"], 2.04 / 3.02,
                   1e-10)

    def test_slivers_do_not_limit_the_steps(self):
        steps = [self.solve(CONTACT | {
            "Domain/Cells": "64, 2", "Interface/Level set": f"x - {shift}"}
        ).last["time"]["steps"] for shift in (0.016, 1e-7)]
        self.below(steps[1], 1.2 * steps[0])

    def test_early_layer_is_resolved_or_warned_of(self):
        keys = CONTACT | {"Time/Outputs": 2e-5, "Domain/Upper corner": "1, -0.75"}
        run = self.solve(keys)
        self.assertEqual(run.warnings, [])
        early = run.table("interface-0001.csv")
        self.below(max(abs(flux / contact_flux(2e-5) - 1)
                       for flux in early["flux_outside_x"]), 6e-4)
        run = self.solve(keys | {"Domain/Cells": "16, 2"})
        self.assertIn("at t = 2e-05", run.stderr)

    def test_layer_on_a_wall(self):
        keys = {"Dimension": 1, "Boundary/Values": "left: 1", "Time/End": 1e-6}
        for more in ({}, {"Interface/Level set": "x", "Inside/Capacity": 1}):
            run = self.solve(keys | more)
            self.assertEqual(run.warnings, [])
            self.close(run.last["boundary_fluxes"]["left"],
                       -1 / math.sqrt(math.pi * 1e-6), 1e-3)
        self.assertIn("boundary layer",
                      self.solve(keys | {"Domain/Cells": 32}).stderr)

    def test_quenched_sphere(self):
        keys = {"Outside/Conductivity": 0, "Boundary/Values": "outside: 0",
                "Material s/Initial value": 1, "Time/End": 0.05}
        flux = 8 * math.pi * 0.7 * sum(
            math.exp(-(n * math.pi / 0.7)**2 * 0.05) for n in range(1, 20))
        axial = {"Domain/Symmetry": "axial",
                 "Material s/Region": "ball(0, 0, 0.7)"}
        solid = {"Dimension": 3, "Material s/Region": "ball(0, 0, 0, 0.7)",
                 "Domain/Cells": 8, "Refinement/Feature levels": 0}
        for more, ranks, tolerance, balance in ((axial, 1, 8e-5, 1e-11),
                                                (solid, 2, 2e-3, 1.2e-7)):
            run = self.solve(keys | more, ranks=ranks)
            self.close(run.last["boundary_fluxes"]["outside"], flux, tolerance)
            self.balances(run, balance)

    def test_short_pulses_are_not_missed(self):
        for pulse, energy, tolerance in (
                ("t > 6.03 && t < 6.05", 0.02, 1e-10),
                ("t > 0 && t < 1e-3", 1e-3, 1e-10),
                ("exp(-((t - 6.04)/0.01)^2)", 0.01 * math.sqrt(math.pi), 7e-5)):
            run = self.solve({"Dimension": 1, "Time/End": 10,
                              "Boundary/Fluxes": f"left: -({pulse})"})
            self.close(run.last["materials"]["outside"]["mean_u"],
                       energy / 2, tolerance)
            self.below(run.last["time"]["steps"], 400)

    def test_pulses_of_any_length_with_any_steps(self):
        for pulse, energy, bound in (
                ("exp(-((t - 0.3)/1e-7)^2)/1e-7", math.sqrt(math.pi), 1e-3),
                ("1e8*(abs(t - 0.3002) < 1e-8)", 2, 2e-6),
                ("1e9*(t < 1e-9)", 1, 1e-9),
                ("1 + 1e6*(t > 0.41)*(t < 0.410001)", 2, 4e-9)):
            for more in ({}, {"Time/Outputs": 0.5}, {"Time/Step": 0.05}):
                run = self.solve(more | {"Dimension": 1, "Time/End": 1,
                                         "Outside/Source": pulse})
                self.close(run.at("time/stored_energy"), 2 * energy, bound)

    def test_value_that_jumps_later(self):
        for keys, tolerance in (({}, 3.5e-5), ({"Time/Step": 0.001}, 3.5e-3)):
            run = self.solve(keys | {
                "Dimension": 1, "Domain/Cells": 100, "Time/End": 0.12,
                "Boundary/Values": "left: t >= 0.1"})
            self.close(run.last["boundary_fluxes"]["left"],
                       -1 / math.sqrt(math.pi * 0.02), tolerance)
            self.below(max(run.history["boundary_fluxes/left"]), 1e-12)

    def test_energy_with_everything(self):
        keys = {
            "Material a/Region": "ball(0.2, 0, 0.4)", "Material a/Capacity": 4,
            "Material a/Conductivity": 9, "Material a/Source": "5*t",
            "Material a/Initial value": "1 + x", "Outside/Reaction": 0.5,
            "Material hole/Region": "ball(-0.6, 0.5, 0.2)",
            "Material hole/Conductivity": 0, "Domain/Cells": 16,
            "Contact a, outside/Resistance": 0.2, "Time/End": 0.5,
            "Contact a, outside/Source": "sin(4*t)", "Time/Step": 0.05,
            "Boundary/Values": "left: t", "Boundary/Fluxes": "top: t*x",
            "Boundary/Transfer": "hole: 3, cos(t)"}
        self.balances(self.solve(keys), 1e-11)
        self.balances(self.solve(keys | {
            "Boundary/Transfer": "hole: 3 + t, 1"}), 1e-11)
        self.balances(self.solve(keys | {
            "Material a/Capacity": "1 + u^2", "Boundary/Fluxes": "top: u^3",
            "Outside/Conductivity": "exp(u)"}), 1e-11)

    def test_latent_heat(self):
        # Neumann's solution for melting, with a Stefan number of 1. The
        # peak's width causes most of the error.
        run = self.solve({
            "Dimension": 1, "Domain/Cells": 200, "Time/End": 0.2,
            "Time/Step": 0.005, "Boundary/Values": "left: 1",
            "Outside/Initial value": -0.03,
            "Outside/Capacity": "1 + exp(-(u/0.01)^2)/(0.01*sqrt(pi))"})
        root = bisect(lambda k: k * math.sqrt(math.pi) - math.exp(-k * k) * (
            1 / math.erf(k) - 0.03 / math.erfc(k)), 0.1, 1)
        self.close(run.last["boundary_fluxes"]["left"],
                   -1 / (math.erf(root) * math.sqrt(math.pi * 0.2)), 6e-3)
        self.balances(run, 2e-8)

    def test_body_that_cools_by_radiation(self):
        # The Biot number ends at 2e-7. With a far better conductor, rounding
        # would choose the steps.
        run = self.solve({
            "Domain/Symmetry": "axial", "Outside/Conductivity": 0,
            "Material s/Region": "ball(0, 0, 0.6)", "Time/End": 10,
            "Material s/Conductivity": 1e5, "Material s/Initial value": 2,
            "Boundary/Fluxes": "outside: u^4", "Domain/Cells": "4, 8"})
        self.close(run.last["materials"]["s"]["mean_u"],
                   (2**-3 + 9 * 10 / 0.6)**(-1 / 3), 3e-5)

    def test_state_of_rest_stays(self):
        run = self.solve({"Interface/Level set": "ball(0, 0, 0.5)",
                          "Inside/Conductivity": 5, "Time/End": 1,
                          "Inside/Initial value": 300,
                          "Outside/Initial value": 300})
        self.assertEqual(run.warnings, [])
        self.close(run.last["materials"]["inside"]["min_u"], 300, 1e-10)

    def test_initial_value_with_a_condition_keeps_its_energy(self):
        run = self.solve({
            "Dimension": 1, "Time/End": 1, "Boundary/Fluxes": "all: 0",
            "Outside/Initial value": "x < 0.11"})
        self.close(run.at("materials/outside/mean_u"), 1.11 / 2, 1e-10)
        self.assertEqual(run.warnings, [])

    def test_doubtful_runs_get_warnings(self):
        for keys, words in (
                ({"Boundary/Values": "left: sin(20*t)", "Time/Step": 0.1},
                 "Lower Time/Step"),
                ({"Outside/Initial value": "tanh(1e4*(x - 0.11))"},
                 "material of its own"),
                ({"Time/End": 0, "Outside/Capacity": 2}, "Time/End is not")):
            run = self.solve({"Dimension": 1, "Time/End": 1} | keys)
            self.assertIn(words, run.stderr)

    def test_refusals(self):
        for keys, reason in (
                ({"Time/Outputs": "0.5, 2"}, "not between 0 and the end"),
                ({"Time/Step": 1e-12}, "ten million"),
                ({"Outside/Capacity": -1}, "negative"),
                ({"Outside/Capacity": "1 + t"}, "cannot depend on it"),
                ({"Interface/Level set": "x - t"}, "cannot depend on it"),
                ({"Outside/Source": "sqrt(0.5 - t)"}, "This is at t = "),
                ({"Analysis/Conductance matrix": "left"}, "steady state")):
            run = self.solve({"Dimension": 1, "Time/End": 1} | keys, status=2)
            self.assertIn(reason, run.stderr)
