"""Bodies of revolution."""

import math

from runs import ProgramTest

# A sphere of conductivity 6 in a field with a uniform and a quadrupole part.
SPHERE = {
    "Domain/Symmetry": "axial",
    "Definitions": "a = 0.53; s = y - 0.04; r = sqrt(x^2 + s^2);"
                   " p = 2*s^2 - x^2",
    "Interface/Level set": "ball(0, 0.04, a)",
    "Inside/Conductivity": 6,
    "Inside/Exact solution": "3/8*s + p/3",
    "Outside/Exact solution":
        "s*(1 - 5/8*(a/r)^3) + p*(1 - 2/3*(a/r)^5)",
}


class Axial(ProgramTest):
    def test_order_up_to_the_poles(self):
        for degree, cells, order, error in ((1, "16, 32", 1.6, 1e-3),
                                            (2, "16, 32", 3, 1e-6),
                                            (3, "8, 16", 4, 4e-7)):
            run = self.solve(SPHERE | {"Discretization/Degree": degree,
                                       "Domain/Cells": cells,
                                       "Refinement/Cycles": 3})
            self.below(order, run.order())
            self.below(run.flux_error(), error)
            self.below(run.flux_error(), run.last["estimated_flux_error"])

    def test_default_accuracy_and_measures(self):
        run = self.solve(SPHERE)
        self.assertEqual(run.warnings, [])
        self.below(run.flux_error(), 1e-3)
        area = 4 * math.pi * 0.53**2
        self.close(run.last["interface_measure"], area, 5e-11)
        self.close(sum(run.table("interface.csv")["weight"]), area, 5e-11)
        self.close(run.last["inside_fraction"],
                   area * 0.53 / 3 / (2 * math.pi), 5e-11)
        self.assertEqual(run.last["boundary_fluxes"]["left"], 0)

    def test_heated_ring_on_two_ranks(self):
        run = self.solve({
            "Domain/Symmetry": "axial", "Material ring/Source": 3,
            "Material ring/Region": "ball(0.55, 0.1, 0.2)",
            "Material ring/Conductivity": 20,
            "Boundary/Transfer": "all: 2, 0"}, ranks=2)
        power = 3 * 2 * math.pi**2 * 0.55 * 0.2**2
        self.close(run.last["interfaces"][0]["total_flux"], power, 1.2e-9)
        self.close(sum(run.last["boundary_fluxes"].values()), power, 2.5e-9)

    def test_probe_beside_an_insulating_pole(self):
        run = self.solve({
            "Domain/Symmetry": "axial", "Material s/Conductivity": 0,
            "Material s/Region": "ball(0, 0, 0.5)", "Analysis/Probes": "0, 0.501",
            "Boundary/Values": "all: y*(1 + 0.5^4/(x^2 + y^2)^1.5)"})
        self.close(run.at("probes/0/flux/1"), (0.5 / 0.501)**3 - 1, 8e-4)

    def test_spherical_capacitor(self):
        run = self.solve({
            "Domain/Symmetry": "axial", "Outside/Conductivity": 0,
            "Material gap/Region": "ball(0, 0, 0.9)",
            "Material core/Region": "ball(0, 0, 0.4)",
            "Material core/Conductivity": 0,
            "Analysis/Conductance matrix": "core, outside"})
        self.close(run.summary["conductance_matrix"][0][0],
                   4 * math.pi / (1 / 0.4 - 1 / 0.9), 2.5e-9)

    def test_rod_in_a_sleeve_conducts_by_area(self):
        run = self.solve({
            "Domain/Symmetry": "axial", "Interface/Level set": "x - 0.3",
            "Inside/Conductivity": 11, "Analysis/Directions": "y",
            "Analysis/Effective conductivity": "plates"})
        self.close(run.summary["effective_conductivity"][1][1], 1.9, 3e-11)

    def test_refusals(self):
        for keys, reason in (
                ({"Dimension": 3}, "Dimension = 2"),
                ({"Domain/Lower corner": "-1, -1"}, "x is the radius"),
                ({"Domain/Shape": "ball"}, "x is the radius"),
                ({"Boundary/Periodic": "x"}, "cannot be periodic"),
                ({"Discretization/Space": "immersed"}, "Cartesian"),
                ({"Analysis/Effective conductivity": "plates"}, "its axis")):
            run = self.solve({"Domain/Symmetry": "axial"} | keys, status=2)
            self.assertIn(reason, run.stderr)

    def test_condition_on_the_axis_is_idle(self):
        run = self.solve({"Domain/Symmetry": "axial",
                          "Boundary/Values": "left: 1; right: 2",
                          "Analysis/Probes": "0, 0"})
        self.assertIn("is the axis", run.stderr)
        self.close(run.last["probes"][0]["u"], 2, 1e-10)
