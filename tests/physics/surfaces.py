"""Named surfaces, powers, and the domain round materials in a void."""

import math

from runs import ProgramTest


def elliptic_k(modulus):
    """By the arithmetic-geometric mean."""
    a, b = 1, math.sqrt(1 - modulus ** 2)
    for _ in range(30):
        a, b = (a + b) / 2, math.sqrt(a * b)
    return math.pi / (2 * a)


class Surfaces(ProgramTest):
    def test_a_strip_on_a_wall_has_the_conformal_conductance(self):
        # sn maps the square to a half plane, and its sides are K and K'.
        # Half of one wall against the whole opposite one is then a quadrilateral
        # whose corners lie at -1, 0, 1/k and -1/k.
        k = (math.sqrt(2) - 1) ** 2
        cross_ratio = (1 / k - 1) * (1 / k) / ((1 / k + 1) * (1 / k))
        conductance = (elliptic_k(math.sqrt(1 - cross_ratio))
                       / elliptic_k(math.sqrt(cross_ratio)))
        run = self.solve({
            "Surface strip/Region": "max(x, 1 - 1e-9 - y)",
            "Boundary/Values": "strip: 1; bottom: 0"})
        self.close(run.last["boundary_fluxes"]["bottom"], conductance, 1e-3)
        self.assertEqual(run.last["materials"]["outside"]["max_u"], 1)
        self.assertEqual(run.last["boundary_fluxes"]["top"], 0)
        self.assertEqual(run.warnings, [])

    def test_an_outflow_that_jumps_on_a_skin_has_no_peak(self):
        for outflow, is_singular in ("-1", True), ("-x^2", False):
            run = self.solve({
                "Material pipe/Region": "ball(0, 0, 0.3)", "Surface hot/Region": "-x",
                "Material pipe/Conductivity": 0, "Surface hot/Material": "pipe",
                "Boundary/Fluxes": f"hot: {outflow}", "Boundary/Values": "all: 0"})
            self.assertEqual(run.at("interfaces/0/is_singular"), is_singular)

    def test_a_region_just_beyond_a_face_ends_at_its_edge(self):
        # All of the source leaves through the foot, with a flux of the height.
        for dim, size, on_wall, bound in (
                (2, 1, False, 1e-8), (2, 0.01, False, 1e-4), (2, 1, True, 8e-13),
                (3, 0.01, False, 3.5e-11), (3, 1, True, 2.5e-10)):
            upper = [size * side for side in (1, 0.8, 0.7)[-dim:]]
            walls = {"Domain/Lower corner": "-1, " * (dim - 1) + "0",
                     "Domain/Upper corner": "2, " * (dim - 1) + "2"}
            run = self.solve({
                "Dimension": dim, "Outside/Conductivity": 0, "Material a/Source": 1,
                "Material a/Region": f"box{(0,) * dim + tuple(upper)}",
                "Surface foot/Region": f"{'xyz'[dim - 1]} - 1e-9",
                "Boundary/Values": "foot: 0"} | (walls if on_wall else {}))
            self.assertNotIn("unbounded", run.stdout)
            self.assertEqual(run.warnings, [])
            self.close(run.at("interfaces/0/max_flux"), upper[-1], bound)

    def test_what_is_unbounded_beside_such_a_region_stays_so(self):
        keys = {"Outside/Conductivity": 0, "Material a/Region": "box(0, 0, 1, 0.7)",
                "Surface foot/Region": "y - 1e-9", "Boundary/Values": "foot: 1"}
        run = self.solve(keys | {"Boundary/Values": "foot: 1; outside: 0"})
        self.assertIsNone(run.at("estimated_errors/boundary_fluxes/foot"))
        # The flux grows like a logarithm where a value meets an outflow at a
        # right angle, and like a root where it ends on a flat face.
        cooled = {"Boundary/Transfer": "outside: 2, 0"}
        for more in (cooled,
                     cooled | {"Domain/Lower corner": "-1, 0",
                               "Domain/Upper corner": "2, 2"},
                     {"Surface foot/Region": "y - 0.001", "Material a/Source": 1}):
            run = self.solve(keys | more)
            self.assertTrue(run.at("interfaces/0/is_singular"), more)
            self.assertEqual(run.warnings, [])

    def test_a_border_is_exact_within_a_cell(self):
        # A flux of 1 enters through a disc on a wall, a cap on a ball and an
        # arc of a circle.
        for keys, measure, bound in (
                ({"Dimension": 3, "Boundary/Values": "left: 0",
                  "Surface spot/Region": "ball(0.1, 0.2, 1, 0.13)"},
                 math.pi * 0.13 ** 2, 1.5e-4),
                ({"Dimension": 3, "Outside/Conductivity": 0,
                  "Material bead/Region": "ball(0, 0, 0, 3)",
                  "Boundary/Transfer": "outside: 1, 0",
                  "Surface spot/Region": "2.2 - z"},
                 2 * math.pi * 3 * 0.8, 1e-6),
                ({"Outside/Conductivity": 0,
                  "Material bead/Region": "ball(0, 0, 3)",
                  "Boundary/Transfer": "outside: 1, 0",
                  "Surface spot/Region": "1.5 - y"}, 2 * math.pi, 1e-8)):
            for ranks in (1, 2):
                run = self.solve(keys | {"Domain/Cells": 5,
                                         "Boundary/Fluxes": "spot: -1"},
                                 ranks=ranks)
                fluxes = run.last["boundary_fluxes"]
                self.close(-fluxes["spot"], measure, bound)
                self.close(fluxes.get("outside", fluxes["left"]), measure,
                           bound)

    def test_the_later_surface_wins_and_a_material_limits_it(self):
        run = self.solve({
            "Outside/Conductivity": 0, "Domain/Cells": 7,
            "Material a/Region": "box(0, 0, 2, 1)",
            "Material b/Region": "box(2, 0, 5, 1)",
            "Surface top side/Region": "0.999999 - y",
            "Surface pad/Region": "box(1, 0.5, 3.3, 2)",
            "Surface pad/Material": "B",
            "Surface none/Region": "ball(9, 9, 1)",
            "Boundary/Fluxes": "Top side: -1; pad: -10",
            "Boundary/Transfer": "outside: 1, 0"})
        fluxes = run.last["boundary_fluxes"]
        self.close(fluxes["pad"], -13, 1e-9)
        self.close(fluxes["top side"], -3.700002, 1e-9)
        self.close(fluxes["outside"], 16.700002, 1e-9)
        self.assertTrue(any("Surface none: It lies on no skin" in warning
                            for warning in run.warnings))

    def test_a_power_is_the_total_in_any_dimension(self):
        for keys, region in (({"Dimension": 1}, "ball(0, 0.3)"),
                             ({}, "ball(0.1, 0, 0.3)"),
                             ({"Domain/Symmetry": "axial"}, "ball(0, 0, 0.3)"),
                             ({"Dimension": 3}, "ball(0, 0, 0.1, 0.5)")):
            run = self.solve(keys | {
                "Domain/Cells": 8, "Material heater/Region": region,
                "Material heater/Power": 7, "Boundary/Values": "right: 0"})
            self.close(run.last["boundary_fluxes"]["right"], 7, 1e-9)

    def test_the_domain_holds_materials_that_lie_in_a_void(self):
        run = self.solve({
            "Dimension": 3, "Outside/Conductivity": 0, "Domain/Cells": 6,
            "Material rod/Region": "cylinder(10, 0, 0, 16, 8, 0, 2)",
            "Material cube/Region": "max(box(0, 0, 0, 4, 4, 4), 1 - x)",
            "Material rod/Source": 1, "Boundary/Transfer": "outside: 1, 0"})
        materials = run.last["materials"]
        self.close(materials["rod"]["measure"], 40 * math.pi, 1e-6)
        self.close(materials["cube"]["measure"], 48, 1e-10)

    def test_mistakes_are_named(self):
        for keys, phrase in (
                ({"Surface top/Region": "x"}, "stands for a boundary"),
                ({"Surface a/Material": "outside"}, "Set Region or Faces"),
                ({"Surface a/Faces": 1}, "no file"),
                ({"Surface a/Faces": 1, "Surface a/Region": "x"}, "Keep one"),
                ({"Surface a/Region": "x", "Surface a/Material": "steel"},
                 "no material 'steel'"),
                ({"Outside/Power": 1, "Outside/Source": 1}, "Keep one"),
                ({"Outside/Power": "x"}, "cannot vary in space")):
            self.assertIn(phrase, self.solve(keys, status=2).stderr)
