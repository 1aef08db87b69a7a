"""Contacts and conductivities of u on an image's own grid, against exact solutions."""
import unittest

import numpy as np
from scan_support import VOID, Ball, ScanTest
from scipy.optimize import brentq

from interflux import (Analysis, Boundary, Case, ComputationError, Contact, Domain,
                       InputError, Interface, Material, Refinement, solve)


def in_field(ball, seen, **sections):
    """u is 30 plus the field round a ball of the conductivity `seen`."""
    x = ball.offsets[0]
    dipole = (seen - 1) / (seen + ball.dim - 1) * ball.radius**ball.dim
    values = {"all": f"30 + {x}*(1 - ({dipole})/{ball.r}^{ball.dim})"}
    return ball.solve(boundary=Boundary(values=values),
                      analysis=Analysis(probes=[ball.centre]), **sections)


def on_elements(disc, flux=None, partition=None, **sections):
    """The answers of the finite elements, on the exact circle."""
    side = 2 * round(disc.radius) + 14
    return solve(Case(
        domain=Domain(lower_corner=(0, 0), upper_corner=(side, side)),
        interface=Interface(level_set=f"{disc.r} - {disc.radius}", flux=flux,
                            partition=partition),
        refinement=Refinement(tolerance=1e-4, goals=["boundary_fluxes"]),
        **sections)).answers


class Contacts(ScanTest):
    def test_butler_volmer_on_a_particle(self):
        # The current is 0.01 on the sphere, which is at 3.7 in equilibrium.
        for is_grey, exchange in (True, 1e-4), (False, 1e-4), (False, 1):
            law = f"{exchange}*sinh(20*(u_inside - u_outside - 3.7))"
            ball = Ball(10, is_grey).with_contact(flux=law)
            surface = 3.7 + np.arcsinh(0.01 / exchange) / 20

            # The sink holds the particle, which conducts well, at that value.
            result = ball.solve(
                inside=Material(conductivity=1e4, source=f"1e3*({surface} - u)"),
                boundary=Boundary(values={"all": f"1/{ball.r} - 0.1"}))
            with self.subTest(is_grey=is_grey, exchange=exchange):
                self.check(result, "interfaces/0/total_flux", 4 * np.pi, 0.02, 0.1)
                self.check(result, "peak_outside/flux", 0.01, 0.03, 0.2)
                self.assertLess(result.answers["nonlinear_iterations"], 12)

    def test_a_linear_law_in_a_field(self):
        # Hasselman and Johnson: the contact is in series with the ball.
        for resistance in 0.01, 1, 30:
            ball = Ball(15.3, False, 2)
            ball.with_contact(flux=f"(u_inside - u_outside)/{resistance}")
            seen = 1 / (1 / 10 + resistance / 15.3)
            result = in_field(ball, seen, inside=Material(conductivity=10))
            with self.subTest(resistance=resistance):
                exact = -2 * seen / (seen + 1)
                self.check(result, "probes/0/flux/0", exact, 0.03, 0.12)

    def test_henry_s_law_in_a_field(self):
        # The ball acts as if its conductivity were multiplied by the solubility.
        for solubility, beta in (1e4, 5e-4), (1e-3, 200):
            ball = Ball(10, True).with_contact(partition=f"{solubility}*u_outside")
            seen = solubility * beta
            flux = 3 * seen / (seen + 2)
            result = in_field(ball, seen, inside=Material(conductivity=beta))
            with self.subTest(solubility=solubility):
                self.check(result, "probes/0/flux/0", -flux, 0.008, 0.015)
                self.check(result, "probes/0/u", 30 * solubility, 4e-5, 0.006)
                self.check(result, "peak_inside/flux", flux, 0.008, 0.08)
                self.assertLess(result.answers["nonlinear_iterations"], 6)

    def test_sieverts_law_against_the_finite_elements(self):
        disc = Ball(15.3, True, 2).with_contact(partition="3*sqrt(u_outside)")
        sections = dict(inside=Material(conductivity=2),
                        boundary=Boundary(values={"left": 1, "right": 0}))
        exact = on_elements(disc, partition="3*sqrt(u_outside)", **sections)
        result = disc.solve(**sections)
        self.check(result, "boundary_fluxes/left",
                   exact["boundary_fluxes"]["left"], 5e-3, 6e-3)
        self.check(result, "materials/inside/mean_u",
                   exact["materials"]["inside"]["mean_u"], 5e-5, 7e-3)

    def test_three_layers_with_two_laws(self):
        image = np.tile(np.repeat([1, 2, 0], 10), (2, 1))
        result = solve(Case(
            interface=Interface(file=image),
            materials={"salt": Material(labels=[1]),
                       "metal": Material(labels=[2], conductivity=5)},
            contacts={("salt", "metal"): Contact(partition="u_outside^2/400"),
                      ("metal", "outside"): Contact(flux="0.01*u_inside")},
            boundary=Boundary(values={"left": 1, "right": 0})))
        flux = brentq(lambda q: 1 - 10 * q - (102 * q) ** 2 / 400, 0, 1)
        self.check(result, "boundary_fluxes/right", 2 * flux, 1.2e-6, 0.04)
        self.check(result, "materials/outside/mean_u", 5 * flux, 1e-6, 0.7)

    def test_a_resistance_and_a_jump_that_vary(self):
        # u is 2 x in the disc and x outside, and the flux is uniform.
        disc = Ball(15.3, True, 2)
        x = disc.offsets[0]
        disc.with_contact(resistance="2 + ny", solution_jump=f"-{x} - (2 + ny)*nx")
        result = in_field(disc, 1, inside=Material(conductivity=0.5))
        self.check(result, "probes/0/flux/0", -1, 6e-3, 0.04)

    def test_a_law_with_a_kink(self):
        # Flux enters the disc freely, and hardly leaves it.
        law = "(u_inside - u_outside)*if(u_inside < u_outside, 10, 0.02)"
        disc = Ball(15.3, False, 2).with_contact(flux=law)
        sections = dict(inside=Material(conductivity=3),
                        boundary=Boundary(values={"left": 1, "right": 0}))
        exact = on_elements(disc, flux=law, **sections)["boundary_fluxes"]["left"]
        self.check(disc.solve(**sections), "boundary_fluxes/left", exact, 0.01, 0.03)

    def test_no_doubt_in_equilibrium(self):
        disc = Ball(8, False, 2).with_contact(flux="sinh(u_inside - u_outside - 3.7)")
        result = disc.solve(boundary=Boundary(values={"left": 1}))
        self.check(result, "materials/inside/mean_u", 4.7, 1e-7, 3e-6)


class Conductivities(ScanTest):
    def test_kirchhoff_s_transform_round_a_void(self):
        # exp(u) is harmonic, and the conductivity varies tenfold.
        ball = Ball(10, False)
        result = ball.solve(
            inside=VOID, outside=Material(conductivity="exp(u)"),
            boundary=Boundary(values={"all": f"log(700/{ball.r} - 20)",
                                      "inside": "log(50)"}))
        self.check(result, "boundary_fluxes/inside", -4 * np.pi * 700, 1.5e-3, 0.02)
        self.assertLess(result.answers["nonlinear_iterations"], 12)

    def test_a_ratio_of_a_thousand(self):
        result = solve(Case(interface=Interface(file=np.ones((2, 200))),
                            outside=Material(conductivity="grey*1000^u"),
                            boundary=Boundary(values={"left": 1, "right": 0})))
        exact = 2 * 999 / np.log(1000) / 200
        self.check(result, "boundary_fluxes/right", exact, 2.5e-3, 0.12)

    def test_mistakes(self):
        for law, words in (
            ("grey*if(u < 0.5, 1, 2)", "Conductivity may jump"),
            ("grey*(u - 5)", "Conductivity.* no valid value for u = 0.5"),
        ):
            with self.subTest(law), self.assertRaisesRegex(InputError, words):
                solve(Case(interface=Interface(file=np.ones((2, 20))),
                           outside=Material(conductivity=law),
                           boundary=Boundary(values={"left": 1, "right": 0})))


class Floating(ScanTest):
    def test_a_current_into_reacting_walls(self):
        # The current crosses a ring, from a wire to a wall.
        y, x = np.ogrid[:64, :64]
        labels = np.digitize(np.hypot(x - 31.7, y - 31.4), [10.3, 28.4])
        voids = {"wire": Material(labels=[0], conductivity=0),
                 "wall": Material(labels=[2], conductivity=0)}
        for exchange in 1e-8, 1e-2:
            result = solve(Case(
                interface=Interface(file=labels), materials=voids,
                boundary=Boundary(floating={"wire": 0.5},
                                  fluxes={"wall": f"{exchange}*sinh(20*u)"})))
            at_wall = np.arcsinh(0.5 / (2 * np.pi * 28.4 * exchange)) / 20
            rise = 0.5 * np.log(28.4 / 10.3) / (2 * np.pi)
            with self.subTest(exchange=exchange):
                self.check(result, "floating_values/wire", at_wall + rise, 1e-3, 0.04)
                self.check(result, "boundary_fluxes/wall", 0.5, 1e-6, 0.05)
                self.assertLess(result.answers["nonlinear_iterations"], 10)


class Signs(ScanTest):
    def test_a_wall_with_the_wrong_sign(self):
        for value, error, words in ((0.5, InputError, ""),
                                    (0.1, ComputationError, r"stuck in 1?\d iter.*")):
            with self.subTest(value=value), self.assertRaisesRegex(
                    error, words + "Boundary/Fluxes.* Check its sign"):
                Ball(8, False, 2).solve(inside=VOID, boundary=Boundary(
                    values={"left": value}, fluxes={"inside": "-0.002*sinh(20*u)"}))

    def test_a_contact_with_the_wrong_sign(self):
        disc = Ball(8, False, 2).with_contact(flux="sinh(20*(u_outside - u_inside))")
        with self.assertRaisesRegex((InputError, ComputationError),
                                    "Interface/Flux.* Check its sign"):
            in_field(disc, 1)


if __name__ == "__main__":
    unittest.main()
