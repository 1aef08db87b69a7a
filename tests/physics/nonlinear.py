"""Steady problems with laws of u."""

import math

from runs import ProgramTest, bisect


def disc(outside, inside, inverse):
    """A disc in a field, through Kirchhoff's transform and its inverse."""
    return {
        "Definitions": "a = 0.48; rr = (x - 0.02)^2 + y^2;"
                       " wi = 1.3 + (x - 0.02)*2/8;"
                       " wo = 1.3 + (x - 0.02)*(1 - 6/8*a^2/rr)",
        "Interface/Level set": "rr - a^2",
        "Outside/Conductivity": outside, "Inside/Conductivity": inside,
        "Inside/Exact solution": inverse.format("wi"),
        "Outside/Exact solution": inverse.format("wo")}


def particle(flux, source):
    """A heated disc in an earthed one."""
    return {"Domain/Shape": "ball", "Boundary/Values": "all: 0",
            "Material p/Region": "ball(0, 0, 0.5)",
            "Material p/Conductivity": 8, "Material p/Source": source,
            "Contact p, outside/Flux": flux}


def ignition(strength):
    """Frank-Kamenetskii's cylinder, which runs away above a strength of 2."""
    return {"Outside/Conductivity": 0, "Boundary/Values": "outside: 0",
            "Material fuel/Region": "ball(0, 0, 0.8)",
            "Material fuel/Source": f"{strength}/0.8^2*exp(u)",
            "Analysis/Probes": "0, 0"}


class Nonlinear(ProgramTest):
    def converges(self, keys, most=25, **options):
        run = self.solve(keys, **options)
        self.assertEqual(run.warnings, [])
        self.below(max(c["nonlinear_iterations"] for c in run.cycles), most)
        return run

    def test_conductivity_keeps_the_order(self):
        run = self.converges(disc("u", "7*u", "sqrt(2*{})") | {
            "Domain/Cells": 16, "Refinement/Cycles": 3})
        self.below(3, run.order())
        self.below(run.flux_error(), 4.5e-6)

    def test_steep_conductivities(self):
        for law, inverse in (("exp(9*u)", "log(9*{})/9"),
                             ("u^6", "(7*{})^(1/7)"),
                             ("exp(-u)", "-log(2.5 - {})"),
                             ("1/u", "exp({})")):
            run = self.converges(disc(law, f"7*{law}", inverse))
            self.below(run.flux_error(), 6e-5)
            self.below(run.flux_error(), run.last["estimated_flux_error"])

    def test_conductivity_over_decades_in_a_slab(self):
        # The flux is the integral of the conductivity over u.
        for law, keys, flux in (
                ("exp(u)", {"Boundary/Values": "left: 7; right: 0"},
                 math.expm1(7) / 2),
                ("u^3", {"Boundary/Values": "left: 3000; right: 300"},
                 (3000**4 - 300**4) / 8)):
            run = self.converges(keys | {
                "Dimension": 1, "Domain/Cells": 4000,
                "Outside/Conductivity": law})
            self.close(run.last["boundary_fluxes"]["right"], flux, 3.5e-9)
        run = self.converges({
            "Dimension": 1, "Domain/Cells": 400, "Outside/Source": 200,
            "Outside/Conductivity": "exp(u)", "Boundary/Values": "all: 0",
            "Analysis/Probes": 0})
        self.close(run.last["probes"][0]["u"], math.log(101), 1.5e-9)

    def test_contact_laws(self):
        for flux, source, jump in (
                ("1e-3*sinh(39*(u_inside - u_outside))", 40,
                 math.asinh(1e4) / 39),
                ("1e-9*(exp(40*(u_inside - u_outside)) - 1)", 4,
                 math.log1p(1e9) / 40),
                ("(u_inside - u_outside)^3", 32, 2),
                ("2*tanh(u_inside - u_outside)", 7, math.atanh(7 / 8)),
                ("5*(u_inside - 4*u_outside)", 4, 0.2 + 1.5 * math.log(2))):
            run = self.converges(particle(flux, source))
            table = run.table("interface.csv")
            self.close(table["u_inside"][0] - table["u_outside"][0], jump,
                       6e-7)
            self.close(run.last["interfaces"][0]["max_flux"], source / 4,
                       9e-7)

    def test_partition(self):
        for first, second, k, ratio in ((1e-3, 1, 0.2, 50), (1, 0.01, 100, 0.1),
                                        (1, 1, 1e4, 1e3)):
            run = self.converges({
                "Interface/Level set": "x - 0.13", "Domain/Cells": 8,
                "Inside/Conductivity": first, "Outside/Conductivity": second,
                "Interface/Flux": f"{k}*(u_inside - {ratio}*u_outside)",
                "Boundary/Values": "left: 1; right: 0"})
            flux = 1 / (1 / k + 1.13 / first + ratio * 0.87 / second)
            self.close(run.last["total_flux_inside"], 2 * flux, 6e-9)

    def test_solubility_laws(self):
        # Henry's law holds on the left and Sieverts' on the right. The flux j solves
        # the quadratic j = 6e-7 (3e24 - 3e20 (2e6 j / 6e22)^2).
        a = 1.8e14 * (2e6 / 6e22)**2
        flux = (math.sqrt(1 + 4 * a * 1.8e18) - 1) / (2 * a)
        keys = {"Dimension": 1, "Domain/Lower corner": 0, "Domain/Upper corner": 7e-3,
                "Material a/Region": "x - 5e-3", "Material a/Conductivity": 3e-9,
                "Outside/Conductivity": 1e-9, "Boundary/Values": "left: 3e24; right: 0",
                "Definitions": "balanced = 3e20*(u_outside/6e22)^2"}
        for law in ({"Contact a, outside/Partition": "balanced"},
                    {"Contact a, outside/Flux": "1e4*(u_inside - balanced)"}):
            self.close(self.converges(keys | law).at("boundary_fluxes/right"), flux,
                       1e-9)
            run = self.solve(keys | law | {"Time/End": 1e5})
            self.close(run.at("boundary_fluxes/right"), flux, 1e-6)
            self.below(run.at("time/steps"), 300)

    def test_partition_round_a_disc(self):
        # With u inside divided by the ratio, this is a disc in a uniform field.
        for ratio in (1e-4, 30):
            run = self.converges({
                "Definitions": f"k = 2*{ratio}; rr = (x - 0.02)^2 + y^2",
                "Interface/Level set": "rr - 0.2", "Inside/Conductivity": 2,
                "Interface/Partition": f"{ratio}*u_outside",
                "Inside/Exact solution": f"{ratio}*(2 + (x - 0.02)*2/(1 + k))",
                "Outside/Exact solution":
                    "2 + (x - 0.02)*(1 + (1 - k)/(1 + k)*0.2/rr)"})
            self.below(run.flux_error(), 1e-4)
            self.below(run.flux_error(), run.last["estimated_flux_error"])

    def test_electrode_driven_by_a_voltage(self):
        run = self.converges({
            "Interface/Level set": "x - 0.13", "Inside/Conductivity": 5,
            "Interface/Flux": "1e-4*sinh(19.5*(u_inside - u_outside))",
            "Boundary/Values": "left: 4; right: 0"}, ranks=2)
        current = bisect(lambda v: v * (1.13 / 5 + 0.87) - 4
                         + math.asinh(1e4 * v) / 19.5, 0, 10)
        self.close(run.last["total_flux_inside"], 2 * current, 1e-10)

    def test_sphere_that_only_radiates(self):
        keys = {"Outside/Conductivity": 0,
                "Material core/Conductivity": 30, "Material core/Source": 2e6,
                "Boundary/Fluxes": "outside: 5.67e-8*(u^4 - 3^4)"}
        skin = (2e6 * 0.1 / 5.67e-8 + 3**4)**0.25
        for more, tolerance in (
                ({"Domain/Symmetry": "axial",
                  "Material core/Region": "ball(0, 0, 0.3)"}, 1.5e-10),
                ({"Dimension": 3, "Domain/Lower corner": "-1, -1, -1",
                  "Domain/Upper corner": "1, 1, 1",
                  "Material core/Region": "ball(0, 0, 0, 0.3)"}, 1e-4)):
            run = self.converges(keys | more)
            self.close(run.last["materials"]["core"]["min_u"], skin, tolerance)

    def test_free_convection(self):
        run = self.converges({
            "Dimension": 1, "Outside/Source": 50, "Analysis/Probes": 1,
            "Boundary/Transfer": "all: 1.4*abs(u - 20)^0.25, 20"})
        self.close(run.last["probes"][0]["u"], 20 + (50 / 1.4)**0.8, 1e-10)

    def test_double_layer(self):
        # Gouy and Chapman's charge.
        run = self.converges({
            "Dimension": 1, "Domain/Cells": 4000, "Boundary/Values": "all: 8",
            "Outside/Source": "-200*sinh(u)"})
        self.close(run.last["boundary_fluxes"]["left"],
                   -2 * math.sqrt(200) * math.sinh(4), 1e-5)

    def test_close_to_runaway(self):
        for strength, tolerance in ((1, 6e-8), (1.99, 7e-7)):
            run = self.converges(ignition(strength))
            b = bisect(lambda b: 8 * b / (1 + b)**2 - strength, 0, 1)
            self.close(run.last["probes"][0]["u"], 2 * math.log1p(b),
                       tolerance)

    def test_runaway(self):
        for keys in (ignition(2.02), ignition(10),
                     ignition(1) | {"Material fuel/Source": "1 + 20*u"},
                     ignition(4) | {"Time/End": 5}):
            run = self.solve({"Domain/Cells": 8} | keys, status=1)
            self.assertIn("runaway", run.stderr)

    def test_other_problems_without_a_solution(self):
        run = self.solve({"Dimension": 1, "Outside/Conductivity": "1 - u",
                          "Outside/Source": 5, "Boundary/Values": "all: 0"},
                         status=1)
        self.assertIn("Outside/Conductivity", run.stderr)
        run = self.solve(particle("tanh(u_inside - u_outside)", 8)
                         | {"Domain/Cells": 8}, status=1)
        self.assertIn("nonlinear iteration", run.stderr)

    def test_refusals(self):
        for keys, reason in (
                ({"Outside/Reaction": "u"}, "exists only in Conductivity"),
                ({"Boundary/Values": "all: u"}, "exists only in"),
                ({"Outside/Source": "u_inside"}, "Flux of a contact"),
                ({"Outside/Source": "T"}, "in lower case"),
                ({"Outside/Source": "t"}, "Set Time/End"),
                ({"Definitions": "a = u; u = 2"}, "built-in meaning"),
                ({"Interface/Level set": "x", "Interface/Flux": "u_inside",
                  "Interface/Resistance": 1}, "takes the place of"),
                ({"Outside/Conductivity": "1 + u",
                  "Analysis/Effective conductivity": "plates"}, "nonlinear")):
            self.assertIn(reason, self.solve(keys, status=2).stderr)

    def test_definitions_keep_their_meaning(self):
        run = self.solve({"Dimension": 1, "Definitions": "t = 2; u = t*x",
                          "Boundary/Values": "all: u",
                          "Outside/Conductivity": "t"})
        self.close(run.last["boundary_fluxes"]["left"], 4, 1e-10)
        self.assertEqual(run.last["nonlinear_iterations"], 0)
