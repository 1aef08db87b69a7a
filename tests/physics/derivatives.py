"""Derivatives of steady linear problems, which come from the run's own matrix."""

import math

from runs import ProgramTest

CABLE = {"Outside/Conductivity": 0, "Material oil/Region": "ball(0, 0, b)",
         "Material oil/Conductivity": "k", "Material wire/Region": "ball(d, 0, a)",
         "Material wire/Conductivity": 0}


def slope(function, values, name):
    step = 1e-6 * (abs(values[name]) or 1)
    above, below = (function(**values | {name: values[name] + sign * step})
                    for sign in (1, -1))
    return (above - below) / (2 * step)


def cable(a, b, d, k):
    """Two line charges at x = p and q give both circles a constant potential."""
    middle = (b * b + d * d - a * a) / (2 * d)
    p, q = (middle + sign * math.sqrt(middle**2 - b * b) for sign in (-1, 1))
    span = math.acosh((a * a + b * b - d * d) / (2 * a * b))

    def potential(x, y):
        return math.log(math.hypot(x - q, y) / math.hypot(x - p, y) * p / b) / span

    def field(x):
        return (1 / (x - p) - 1 / (x - q)) / span

    return {"conductance_matrix/0/0": 2 * math.pi * k / span,
            "probes/0/u": potential(-0.3, 0.2), "probes/1/field/0": field(-0.4),
            "interfaces/1/max_field_outside": field(d + a),
            "interfaces/0/max_flux": k * field(b)}


def coated(a, b, k, R, P, h, s):
    """A heated ball with a contact and a source on it, in a cooled shell."""
    area = 4 * math.pi * a * a
    total = P + s * area
    skin = total / (4 * math.pi * b * b * h)
    inner = skin + total / (4 * math.pi) * (1 / a - 1 / b)
    core = inner + R * (P / area + s / 2)
    rise = P / (8 * math.pi * a * k)
    return {"materials/core/mean_u": core + 0.4 * rise,
            "materials/core/max_u": core + rise, "materials/shell/max_u": inner,
            "materials/shell/min_u": skin, "interfaces/0/max_flux": total / (
                4 * math.pi * b * b)}


def wall(a, w, k, L, q):
    """A slab with a source, and a poor layer from a formula."""
    return {"materials/inside/max_u": q * a * a / (2 * k) + q * a * (L - a + 18 * w),
            "boundary_fluxes/right": q * a}


def shielded(a, b, Q, V):
    """A floating tube with a charge, whose inner radius is 0.4, round a wire."""
    inner, outer = 2 * math.pi / math.log(0.4 / a), 2 * math.pi / math.log(0.9 / b)
    return {"floating_values/tube": (Q + inner * V) / (inner + outer)}


def fibres(r, k):
    """Rayleigh's series for a square array, by Perrins, McKenzie and McPhedran."""
    share, t = math.pi * r * r / 4, (1 + k) / (1 - k)
    return {"effective_conductivity/0/0": 1 - 2 * share / (
        t + share - 0.305827 * share**4 * t / (t * t - 1.402958 * share**8)
        - 0.013362 * share**8 / t)}


class Derivatives(ProgramTest):
    def check(self, keys, exact, values, bound, ranks=1):
        """Each derivative holds its estimate, and the worst is within a bound of
        its answer's largest."""
        run = self.solve(keys | {
            "Definitions": "; ".join(f"{name} = {values[name]}" for name in values),
            "Analysis/Derivatives": ", ".join(values)}, ranks=ranks)
        self.assertNotIn("Runs for", run.stdout)
        self.assertEqual(run.warnings, [])
        worst = 0
        for path in exact(**values):
            slopes = {name: slope(lambda **given: exact(**given)[path], values, name)
                      for name in values}
            largest = max(abs(slopes[name] * values[name]) for name in values)
            for name, value in values.items():
                error = abs(run.at(f"derivatives/{name}/{path}") - slopes[name])
                with self.subTest(f"{path} by {name}"):
                    self.assertLessEqual(
                        error, run.at(f"estimated_errors/derivatives/{name}/{path}"))
                worst = max(worst, error * abs(value) / largest)
        self.below(worst, bound)

    def test_a_cable(self):
        keys = CABLE | {"Analysis/Conductance matrix": "wire, outside",
                        "Analysis/Probes": "-0.3, 0.2; -0.4, 0"}
        for d, bound, ranks in (0.5, 1.6e-5, 1), (0.69, 4e-4, 1), (0.3, 8e-5, 3):
            self.check(keys, cable, {"a": 0.2, "b": 0.9, "d": d, "k": 2.3}, bound,
                       ranks)

    def test_a_heated_ball(self):
        values = {"a": 0.4, "b": 0.8, "k": 5, "R": 0.3, "P": 2, "h": 4, "s": 0.5}
        for key, value, centre, bound in (("Domain/Symmetry", "axial", "0, 0", 1.4e-5),
                                          ("Dimension", 3, "0, 0, 0", 9e-3)):
            self.check({
                key: value, "Outside/Conductivity": 0,
                "Material shell/Region": f"ball({centre}, b)",
                "Material core/Region": f"ball({centre}, a)",
                "Material core/Conductivity": "k", "Material core/Power": "P",
                "Contact core, shell/Resistance": "R",
                "Contact core, shell/Source": "s",
                "Boundary/Transfer": "outside: h, 0"}, coated, values, bound)

    def test_planes_walls_and_conditions_move(self):
        self.check({
            "Domain/Lower corner": "0, 0", "Domain/Upper corner": "L, 1",
            "Interface/Level set": "x - a", "Inside/Conductivity": "k",
            "Inside/Source": "q", "Outside/Conductivity": "if(abs(x - 1) < w, 0.1, 1)",
            "Boundary/Values": "right: 0"},
            wall, {"a": 0.3, "w": 0.1, "k": 2, "L": 1.6, "q": 3}, 1.2e-5, ranks=2)

    def test_a_floating_conductor(self):
        self.check({
            "Outside/Conductivity": 0, "Material air/Region": "ball(0, 0, 0.9)",
            "Material tube/Region": "max(ball(0, 0, b), -ball(0, 0, 0.4))",
            "Material tube/Conductivity": 0, "Material wire/Region": "ball(0, 0, a)",
            "Material wire/Conductivity": 0, "Boundary/Values": "wire: V; outside: 0",
            "Boundary/Floating": "tube: Q"},
            shielded, {"a": 0.15, "b": 0.55, "Q": 2, "V": 3}, 4e-9)

    def test_an_array_of_fibres(self):
        for study, centre, bound in ("periodic", 0.2, 5e-7), ("plates", 0, 2.5e-7):
            self.check({
                "Interface/Level set": f"ball({centre}, 0, r)",
                "Inside/Conductivity": "k", "Analysis/Effective conductivity": study},
                fibres, {"r": 0.6, "k": 8}, bound)

    def test_the_border_of_a_patch(self):
        for keys in ({"Boundary/Fluxes": "top: if(abs(x) < a, -q, 0)"},
                     {"Surface pad/Region": "ball(0, 1, a)",
                      "Boundary/Fluxes": "pad: -q"}):
            self.check(keys | {"Boundary/Values": "bottom: 0"},
                       lambda a, q: {"boundary_fluxes/bottom": 2 * a * q},
                       {"a": 0.4, "q": 3}, 3e-7)

    def test_a_contact_on_a_half_space(self):
        self.check({
            "Domain/Symmetry": "axial", "Domain/Lower corner": "0, 0",
            "Domain/Upper corner": "1, 1", "Surface pad/Region": "x - a",
            "Boundary/Values": "pad: V", "Boundary/Open": "right, top: 0"},
            lambda a, V: {"boundary_fluxes/pad": -4 * a * V}, {"a": 0.3, "V": 2},
            1.7e-3)

    def test_a_spheroid_in_a_field(self):
        def field(b, k):
            e = math.sqrt(1 - (0.3 / b)**2)
            share = (1 - e * e) / e**3 * (math.atanh(e) - e)
            return {"probes/0/field/1": 1 / (1 + share * (k - 1)),
                    "interfaces/0/max_field_outside": k / (1 + share * (k - 1))}

        self.check({
            "Domain/Symmetry": "axial", "Boundary/Open": "all: -y",
            "Interface/Level set": "(x/0.3)^2 + (y/b)^2 - 1",
            "Inside/Conductivity": "k", "Analysis/Probes": "0.1, 0.1"},
            field, {"b": 0.6, "k": 5}, 3.5e-4)

    def test_the_rim_of_a_disc(self):
        self.check({
            "Domain/Symmetry": "axial", "Material disc/Region": "box(-a, 0, a, 0)",
            "Material disc/Conductivity": 0, "Boundary/Values": "disc: V",
            "Boundary/Open": "all: 0"},
            lambda a, V: {"boundary_fluxes/open": 8 * a * V}, {"a": 0.5, "V": 2},
            2.5e-4)

    def test_the_edges_of_a_cube(self):
        # The capacitance is Hwang and Mascagni's.
        self.check({
            "Dimension": 3, "Material cube/Region": "box(0, 0, 0, a, a, a)",
            "Material cube/Conductivity": 0, "Boundary/Values": "cube: 1",
            "Boundary/Open": "all: 0"},
            lambda a: {"boundary_fluxes/open": 4 * math.pi * 0.6606782 * a}, {"a": 1},
            7e-3)

    def test_equal_peaks_that_part_have_a_kink(self):
        run = self.solve(CABLE | {
            "Definitions": "a = 0.2; b = 0.9; d = 0; k = 1",
            "Boundary/Values": "wire: 1; outside: 0", "Analysis/Derivatives": "a, d"})
        self.assertEqual(len(run.warnings), 1)
        self.assertRegex(run.warnings[0], "kink or a jump at this value of 'd'")
        self.assertNotIn("max_flux", run.at("derivatives/d/interfaces/1"))
        self.holds(run, "derivatives/a/interfaces/1/max_flux", slope(
            lambda a: 1 / (a * math.log(0.9 / a)), {"a": 0.2}, "a"), 2e-4)

    def test_a_grid_that_tells_nothing_leaves_it_to_runs(self):
        # The elements hold u exactly. A wave of height e adds -3e/8 just above it.
        run = self.solve({
            "Definitions": "e = 0", "Interface/Level set": "y - e*cos(pi*x)",
            "Inside/Conductivity": 3, "Boundary/Values": "bottom: 0; top: 1",
            "Analysis/Probes": "0, 0.5", "Analysis/Derivatives": "e"})
        self.assertIn("Runs for", run.stdout)
        self.holds(run, "derivatives/e/probes/0/u",
                   -3 / 8 * math.sinh(math.pi / 2) / math.sinh(math.pi), 6e-6)
