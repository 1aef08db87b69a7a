"""Floating conductors and the field, against closed forms."""

import math

from runs import ProgramTest


def shell(radii, center="0.01, 0"):
    return f"max(ball({center}, {radii[1]}), -ball({center}, {radii[0]}))"


def coaxial(center="0.01, 0"):
    """A core, a foil and a sheath round a dielectric."""
    return {"Outside/Conductivity": 0,
            "Material paper/Region": f"ball({center}, 0.9)",
            "Material paper/Conductivity": 3,
            "Material foil/Region": shell((0.45, 0.55), center),
            "Material foil/Conductivity": 0,
            "Material core/Region": f"ball({center}, 0.2)",
            "Material core/Conductivity": 0,
            "Boundary/Values": "core: 10; outside: 0",
            "Boundary/Floating": "foil: 0"}


INNER, OUTER = (6 * math.pi / math.log(ratio) for ratio in (0.45 / 0.2, 0.9 / 0.55))
BAR = {"Domain/Lower corner": "0, 0", "Domain/Upper corner": "2, 1",
       "Interface/Level set": "x - 0.7", "Inside/Conductivity": 4,
       "Boundary/Values": "left: 1"}


class Electrodes(ProgramTest):
    def test_a_charged_foil(self):
        for ranks in 1, 2:
            run = self.solve(coaxial() | {"Boundary/Floating": "foil: 40"}, ranks=ranks)
            self.assertEqual(run.warnings, [])
            self.holds(run, "floating_values/foil",
                       (10 * INNER + 40) / (INNER + OUTER), 2e-9)
            self.close(run.at("boundary_fluxes/foil"), -40, 6e-13)

    def test_spheres_about_an_axis_and_in_3d(self):
        inner, outer = 1 / (1 / 0.2 - 1 / 0.45), 1 / (1 / 0.55 - 1 / 0.9)
        in_3d = {"Dimension": 3, "Refinement/Goals": "floating_values"}
        for keys, bound in ((coaxial("0, 0.01") | {"Domain/Symmetry": "axial"}, 1e-9),
                            (coaxial("0, 0, 0.01") | in_3d, 1e-4)):
            self.holds(self.solve(keys), "floating_values/foil",
                       10 * inner / (inner + outer), bound)

    def test_in_a_conductance_matrix(self):
        keys = coaxial() | {"Analysis/Conductance matrix": "core, outside"}
        del keys["Boundary/Values"]
        self.holds(self.solve(keys), "conductance_matrix/0/0",
                   1 / (1 / INNER + 1 / OUTER), 6e-10)

        del keys["Boundary/Floating"]
        keys["Analysis/Conductance matrix"] = "core + outside, foil"
        self.holds(self.solve(keys), "conductance_matrix/0/0", INNER + OUTER, 4e-10)

    def test_walls_and_surfaces_that_are_joined(self):
        exact = 1 + 5 * (0.7 / 4 + 1.3)
        for keys in ({"Boundary/Floating": "right: 5"},
                     {"Surface a/Region": "max(1.9999999 - x, y - 0.37)",
                      "Boundary/Floating": "a + right: 5"}):
            run = self.solve(BAR | keys)
            self.close(*run.at("floating_values").values(), exact, 4e-12)

    def test_a_law_of_u(self):
        # With β = 1 + u, the function u + u²/2 is harmonic.
        run = self.solve(coaxial() | {"Material paper/Conductivity": "1 + u"})
        self.holds(run, "floating_values/foil",
                   math.sqrt(1 + 120 * INNER / (INNER + OUTER)) - 1, 5e-8)

    def test_in_time(self):
        # u = t x + x³/6 has the inflow t + 2 at x = 2.
        run = self.solve(BAR | {
            "Inside/Conductivity": 1, "Inside/Initial value": "x^3/6",
            "Outside/Initial value": "x^3/6", "Boundary/Values": "left: 0",
            "Boundary/Floating": "right: t + 2", "Time/End": 3})
        self.close(run.at("floating_values/right"), 6 + 8 / 6, 5e-12)
        for t, u in zip(run.history["t"], run.history["floating_values/right"]):
            self.assertAlmostEqual(u, 2 * t + 8 / 6, 6)

    def test_mistakes(self):
        for keys, words in (
                ({"Boundary/Values": ""}, "has no level"),
                ({"Boundary/Floating": "core: 0"}, "already has a condition"),
                ({"Boundary/Floating": "foil: x"}, "cannot vary in space"),
                ({"Boundary/Floating": "foil + paper: 0"}, "no boundary 'paper'")):
            self.assertRegex(self.solve(coaxial() | keys, status=2).stderr,
                             f"(?s)Boundary/Floating.*{words}")

    def test_the_field_at_a_bubble(self):
        # A sphere of β = 1 in β = 2.2 and a unit field has the uniform field 11/9.
        outside = "-y*(1 + (2/9)*(0.6/sqrt(x^2 + y^2))^3)"
        run = self.solve({
            "Domain/Symmetry": "axial", "Interface/Level set": "ball(0, 0, 0.6)",
            "Outside/Conductivity": 2.2, "Boundary/Values": f"all: {outside}",
            "Analysis/Probes": "0.1, 0.2; 0.8, 0"})
        for path, exact, bound in (
                ("interfaces/0/max_field_inside", 11 / 9, 1.2e-7),
                ("interfaces/0/max_field_outside", 11 / 9, 2e-6),
                ("interfaces/0/max_tangential_field", 11 / 9, 2.5e-6),
                ("probes/0/field/1", 11 / 9, 7e-13),
                ("probes/1/field/1", 1 + 2 / 9 * 0.75**3, 1e-6)):
            self.holds(run, path, exact, bound)
        self.assertRegex(run.stdout, r"Peak field inside +1\.222")
