"""Thin smooth layers of the data that are curved or oblique."""

import math

from runs import ProgramTest
from scipy.integrate import quad

RING = {"Material core/Region": "ball(0.01, 0, 0.2)", "Material core/Conductivity": 0,
        "Material far/Region": "-ball(0.01, 0, 0.9)", "Material far/Conductivity": 0,
        "Domain/Lower corner": "-1, -1", "Domain/Upper corner": "1, 1",
        "Boundary/Values": "core: 1; far: 0"}


def round_layer(width):
    return {"Definitions": f"w = {width}; s = (sqrt((x - 0.01)^2 + y^2) - 0.5)/w"}


def across(function, start, end, width):
    """The integral of a function of r and s."""
    points = [0.5 + k * width for k in (-40, -4, 0, 4, 40)]
    return quad(lambda r: function(r, (r - 0.5) / width), start, end, limit=200,
                points=[point for point in points if point < end], epsrel=1e-11)[0]


class Layers(ProgramTest):
    def gives(self, keys, path, exact, bound):
        run = self.solve(keys)
        self.assertEqual(run.warnings, [], keys)
        self.close(run.at(path), exact, bound)
        self.below(abs(run.at(path) - exact), run.at(f"estimated_errors/{path}"))

    def test_conductivities(self):
        for width, law, resistivity, bound in (
                (1e-3, "1/(1 + exp(-s^2)/w)", lambda s: 1 + 1e3 * math.exp(-s * s),
                 1.8e-6),
                (1e-5, "1/(1 + exp(-abs(s))/w)", lambda s: 1 + 1e5 * math.exp(-abs(s)),
                 6e-8),
                (1e-5, "50.5 + 49.5*tanh(s)",
                 lambda s: 1 / (50.5 + 49.5 * math.tanh(s)), 5e-7)):
            resistance = across(lambda r, s: resistivity(s) / r, 0.2, 0.9, width)
            self.gives(RING | round_layer(width) | {"Outside/Conductivity": law},
                       "boundary_fluxes/far", 2 * math.pi / resistance, bound)

    def test_the_flux_in_a_thin_round_coat(self):
        run = self.solve({
            "Outside/Conductivity": 0, "Boundary/Values": "outside: 0",
            "Material coat/Region": "ball(0, 0, 0.9002)",
            "Material coat/Conductivity": 5e-5,
            "Material core/Region": "ball(0, 0, 0.9)", "Material core/Source": 1})
        self.assertEqual(run.warnings, [])
        self.below(run.at("dofs"), 12000)
        table = run.table("interface.csv")
        error = max(
            math.hypot(u - 0.405 * x / (x * x + y * y), v - 0.405 * y / (x * x + y * y))
            for x, y, u, v in zip(table["x"], table["y"], table["flux_inside_x"],
                                  table["flux_inside_y"])) / 0.45
        self.below(error, run.at("estimated_flux_error"))
        self.below(error, 1.8e-5)

    def probes_hold(self, keys, width, exact_u, exact_flux):
        """The estimates cover u and the flux at probes across a layer."""
        radii = [0.5 + s * width for s in (-1.9, -0.8, 0.3, 1.4)]
        run = self.solve(keys | round_layer(width) | {"Analysis/Probes": "; ".join(
            f"{0.01 + 0.6 * r}, {0.8 * r}" for r in radii)})
        ratios = []
        for k, r in enumerate(radii):
            for path, exact in (("u", exact_u(r)), ("flux/1", 0.8 * exact_flux(r))):
                ratios.append(abs(run.at(f"probes/{k}/{path}") - exact)
                              / run.at(f"estimated_errors/probes/{k}/{path}"))
        self.below(max(ratios), 1)
        self.below(1 / 3, max(ratios))

    def test_probes_within_steps(self):
        width = 1e-4

        def resistance(end):
            return across(lambda r, s: (1 + 1e4 * math.exp(-s * s)) / r, 0.2, end,
                          width)

        self.probes_hold(RING | {"Outside/Conductivity": "1/(1 + exp(-s^2)/w)"}, width,
                         lambda r: 1 - resistance(r) / resistance(0.9),
                         lambda r: 1 / resistance(0.9) / r)

        def power(end):
            return across(lambda r, s: r * math.exp(-s * s), 0, end, width)

        def potential(end):
            return across(lambda r, s: r * math.exp(-s * s) * math.log(0.9 / r), 0, end,
                          width)

        self.probes_hold(
            RING | {"Outside/Source": "exp(-s^2)", "Boundary/Values": "far: 0"}, width,
            lambda r: power(r) * math.log(0.9 / r) + potential(0.9) - potential(r),
            lambda r: power(r) / r)

    def test_steep_conductivities_that_the_grid_resolves(self):
        for width, law, conductivity, bound in (
                (0.02, "exp(4*tanh(s))", lambda s: math.exp(4 * math.tanh(s)), 2e-5),
                (0.015, "5000.5 + 4999.5*tanh(s)",
                 lambda s: 5000.5 + 4999.5 * math.tanh(s), 1.5e-4)):
            resistance = across(lambda r, s: 1 / conductivity(s) / r, 0.2, 0.9, width)
            self.gives(RING | round_layer(width) | {
                "Outside/Conductivity": law, "Refinement/Goals": "boundary_fluxes"},
                "boundary_fluxes/far", 2 * math.pi / resistance, bound)

    def test_conducting_ring_in_a_field(self):
        # A ring of the sheet conductance G acts like a disc of conductivity 1 + G/R.
        self.gives(round_layer(1e-5) | {
            "Outside/Conductivity": "1 + exp(-s^2)/(w*sqrt(pi))",
            "Definitions": round_layer(1e-5)["Definitions"] + "; X = x - 0.01",
            "Boundary/Values": "all: X*(1 - 0.125/(X^2 + y^2))",
            "Analysis/Probes": "0.31, 0"}, "probes/0/u", 0.15, 4e-4)

    def test_oblique_source(self):
        for dim, width, bound in ((2, 1e-5, 3e-7), (3, 1e-3, 3e-7)):
            self.gives({"Dimension": dim, "Boundary/Values": "left: 0",
                        "Outside/Source": f"exp(-((0.6*x + 0.8*y - 0.1)/{width})^2)"},
                       "boundary_fluxes/left",
                       width * math.sqrt(math.pi) * 2**(dim - 1) / 0.8, bound)

    def test_source_with_a_factor_that_is_as_steep(self):
        power = across(lambda r, s: 2 * math.pi * r * s * s * math.exp(-s * s), 0, 1,
                       1e-4)
        self.gives(round_layer(1e-4) | {"Outside/Source": "s^2*exp(-s^2)",
                                        "Boundary/Values": "left: 0"},
                   "boundary_fluxes/left", power, 5e-7)

    def test_double_layers(self):
        # u falls by 1 across the layer.
        source = {"Outside/Source": "-2/sqrt(pi)/w^2*s*exp(-s^2)"}
        self.gives(round_layer(2e-4) | source | {
            "Domain/Shape": "ball", "Domain/Center": "0.01, 0",
            "Boundary/Values": "all: 0", "Analysis/Probes": "0, 0"},
            "probes/0/u", 1 - math.log(2), 3e-4)
        self.gives(source | {
            "Definitions": "w = 2e-4; s = (x - 0.1)/w", "Analysis/Probes": "-0.3, 0",
            "Boundary/Values": "left: 0.5; right: -0.5"}, "probes/0/u", 0.5, 4e-4)

    def test_light_that_a_disc_absorbs(self):
        power = across(lambda r, s: 2 * math.pi * r * math.exp(s), 0, 0.5, 1e-5)
        self.gives(round_layer(1e-5) | {
            "Material a/Region": "ball(0.01, 0, 0.5)", "Material a/Conductivity": 5,
            "Material a/Source": "exp(s)", "Boundary/Values": "all: 0"},
            "interfaces/0/total_flux", power, 5e-7)
