"""The physics and the estimates on an image's own grid, against exact solutions."""

import unittest
import warnings

import numpy as np
from numpy.testing import assert_allclose
from scan_support import VOID, Ball, ScanTest
from scipy.optimize import brentq

from interflux import (Analysis, Boundary, Case, ComputationError, Domain, InputError,
                       Interface, InterfluxWarning, Material, Refinement,
                       effective_conductivity, solve, tortuosity)


class Peaks(ScanTest):
    def test_spheres_in_a_field(self):
        for is_grey, bound, estimate in (True, 0.035, 0.1), (False, 0.08, 0.2):
            ball = Ball(15, is_grey)
            for beta in 0, 0.01, 100:
                with self.subTest(is_grey=is_grey, beta=beta):
                    result, peaks = ball.in_field(beta)
                    for name in list(peaks)[beta == 0:]:
                        self.check(result, name + "/flux", peaks[name], bound, estimate)
        self.assertRegex(result.report(), r"(?s)hot spot.*?<td>1</td>\s*<td>[\d.]+ ± ")

    def test_a_disc_in_oblong_voxels_and_a_probe_beside_it(self):
        disc = Ball(19.3, True, 2, (1, 0.5))
        probe = disc.centre + [0.8 * 22, 0.6 * 22]
        result, peaks = disc.in_field(5, analysis=Analysis(probes=[probe]))
        self.check(result, "peak_outside/flux", peaks["peak_outside"], 9e-4, 0.06)
        dipole = 4 / 6 * (19.3 / 22) ** 2
        self.check(result, "probes/0/u", 22 * (1 - dipole), 1e-3, 0.05)
        self.check(result, "probes/0/flux/0", -0.8 * (1 + dipole), 0.03, 0.06)

    def test_no_number_where_the_image_is_too_coarse(self):
        square = np.zeros((40, 40), np.uint8)
        square[10:30, 10:30] = 1
        for result in (Ball(3.5, True).in_field(10)[0],
                       effective_conductivity(square, {0: 1, 1: 10}, "x")):
            self.assertIsNone(result.errors["interfaces"][0]["max_flux"])
            self.assertRegex(str(result), "Peak flux .* the image is too coarse at")


class Estimates(ScanTest):
    def test_a_neck_narrower_than_a_voxel(self):
        side, neck = 24, 0.5
        line = np.arange(side) + 0.5 - side / 2
        chain = sum(np.ix_(*[line**2] * 3)) < (side / 2) ** 2 + neck**2
        with self.assertWarnsRegex(InterfluxWarning, "may be off by"):
            result = effective_conductivity(chain, directions="x", method="periodic")
        # A small contact between two half spaces conducts twice its radius.
        self.check(result, "effective_conductivity/0/0", 2 * neck / side, 4, 6)

    def test_a_neck_of_one_voxel(self):
        # Only the voxel on the axis shows the neck, whose radius is nearly one.
        z, y, x = np.ogrid[-13:14, -13:14, -12:12]
        chain = x**2 + y**2 + z**2 < 12**2 + 0.95**2
        with self.assertWarnsRegex(InterfluxWarning, "may be off by"):
            result = effective_conductivity(chain, directions="x", method="periodic")
        self.check(result, "effective_conductivity/0/0", 2 * 0.95 * 24 / 27**2, 0.85, 2)

    def test_a_lattice_of_necks_that_look_alike(self):
        line = np.arange(48) % 12 - 5.5
        lattice = sum(np.ix_(*[line**2] * 3)) < 6**2 + 1
        with self.assertWarnsRegex(InterfluxWarning, "may be off by"):
            result = effective_conductivity(lattice, directions="x", method="periodic")
        cell = solve(Case(
            domain=Domain(lower_corner=(0, 0), upper_corner=(7, 6), symmetry="axial"),
            interface=Interface(level_set="sqrt(x^2 + y^2) - sqrt(37)"), outside=VOID,
            boundary=Boundary(values={"bottom": 1, "top": 0}),
            refinement=Refinement(tolerance=0.01, goals=["boundary_fluxes"])))
        exact = cell.answers["boundary_fluxes"]["top"] / 2 / 12
        self.check(result, "effective_conductivity/0/0", exact, 1.5, 2.5)

    def test_a_checkerboard(self):
        # Keller's and Dykhne's value is the geometric mean.
        board = np.add.outer(np.arange(64) // 32, np.arange(64) // 32) % 2
        noise = 1 + 1e-9 * np.arange(board.size).reshape(board.shape)
        for image, labels in (board, {0: 1, 1: 100}), ((1 + 99 * board) * noise, None):
            with self.assertWarnsRegex(InterfluxWarning, "may be off by"):
                result = effective_conductivity(image, labels, "x", method="periodic")
            self.check(result, "effective_conductivity/0/0", 10, 0.5, 1)

    def test_slanted_stripes_in_the_greys(self):
        y, x = np.mgrid[:60, :60]
        beta = np.where((2 * x + 3 * y) % 60 < 30, 100, 1) * (1 + 1e-9 * (x + 60 * y))
        with self.assertWarnsRegex(InterfluxWarning, "may be off by"):
            result = effective_conductivity(beta, directions="x", method="periodic")
        exact = (4 * 200 / 101 + 9 * 101 / 2) / 13
        self.check(result, "effective_conductivity/0/0", exact, 0.1, 0.15)

    def test_closed_pores_are_no_news(self):
        pores = abs(np.hypot(*np.ogrid[-20:21, -20:21]) - 6) > 3
        self.assertFalse(tortuosity(pores).warnings)

    def test_a_layer_thinner_than_a_voxel(self):
        case = Case(interface=Interface(file=np.ones((4, 40))),
                    outside=Material(reaction="0.01*grey"),
                    boundary=Boundary(values={"left": 1}))
        self.check(solve(case), "boundary_fluxes/left", -0.4 * np.tanh(4), 2e-3, 4e-3)
        case.outside.reaction = "9*grey"
        with self.assertWarnsRegex(InterfluxWarning, "may be off by"):
            result = solve(case)
        self.check(result, "boundary_fluxes/left", -12, 0.6, 1)

    def test_crossed_tensors_in_slanted_layers(self):
        # The laminate formula gives 11/2 - 81/44 for layers at 45 degrees.
        layers = np.add.outer(np.arange(64), np.arange(64)) % 64 // 32
        result = effective_conductivity(layers, {0: (10, 1), 1: (1, 10)},
                                        method="periodic")
        self.check(result, "effective_conductivity/0/0", 11 / 2 - 81 / 44, 0.07, 0.1)

    def test_a_fast_wall_at_an_inlet(self):
        # In a long slit of half width 8, u is a series of cosines across it.
        roots = np.array([brentq(lambda z: z * np.tan(z) - 8, n * np.pi,
                                 (n + 0.5) * np.pi - 1e-9) for n in range(2000)])
        exact = np.sum(8 * np.sin(roots)**2 / (2 * roots + np.sin(2 * roots)))
        slit = np.repeat(abs(np.arange(24) - 11.5)[:, None] < 8, 40, axis=1)
        with self.assertWarnsRegex(InterfluxWarning, "may be off"):
            result = solve(Case(
                interface=Interface(file=slit, voxel_size=[3, 1]), outside=VOID,
                boundary=Boundary(values={"left": 1}, transfer={"outside": (1, 0)})))
        self.check(result, "boundary_fluxes/outside", exact, 0.4, 0.6)
        self.assertIsNone(result.errors["interfaces"][0]["max_flux"])

    def test_two_values_that_meet(self):
        result = Ball(8, True, 2).solve(boundary=Boundary(values={"left": 1, "top": 0}))
        self.assertIsNone(result.errors["boundary_fluxes"]["left"])
        self.assertIn("infinite, since two prescribed values meet", str(result))


class Skins(ScanTest):
    def test_a_reacting_sphere(self):
        for is_grey in True, False:
            ball = Ball(10, is_grey)
            for damkoehler in 0.01, 3, 1e5:
                strength = 10 * damkoehler / (1 + damkoehler)
                result = ball.solve(inside=VOID, boundary=Boundary(
                    values={"all": f"3 - {strength}/{ball.r}"},
                    transfer={"inside": (damkoehler / 10, 2)}))
                with self.subTest(is_grey=is_grey, damkoehler=damkoehler):
                    total = 4 * np.pi * strength
                    self.check(result, "boundary_fluxes/inside", total, 0.015, 0.05)
                    self.check(result, "peak_outside/flux", strength / 100, 0.06, 0.25)

    def test_a_flux_that_varies_over_the_skin(self):
        disc = Ball(12.4, False, 2)
        result = disc.solve(inside=VOID, boundary=Boundary(
            values={"all": f"12.4^2*{disc.offsets[0]}/{disc.r}^2"},
            fluxes={"inside": "nx"}))
        self.check(result, "materials/outside/max_u", 12.4, 0.06, 0.2)
        table = result.interface
        misfit = table["u_outside"] - (table["x"] - disc.centre[0])
        self.assertLess(np.sqrt(np.mean(misfit**2)), 0.5)

    def test_a_pellet_that_consumes(self):
        thiele = 2
        result = Ball(11.3, False).solve(
            inside=Material(reaction=(thiele / 11.3) ** 2), outside=VOID,
            boundary=Boundary(values={"outside": 1}))
        effectiveness = 3 * (thiele / np.tanh(thiele) - 1) / thiele**2
        self.check(result, "materials/inside/mean_u", effectiveness, 6e-4, 0.06)

    def test_conductances_with_a_floating_foil(self):
        y, x = np.ogrid[:80, :80]
        radii = np.array([9.3, 18.1, 24.2, 37.4])
        labels = np.digitize(np.hypot(x - 39.7, y - 39.4), radii)
        voids = {name: Material(labels=[label], conductivity=0)
                 for name, label in (("wire", 0), ("foil", 2), ("sheath", 4))}
        case = Case(interface=Interface(file=labels), materials=voids,
                    boundary=Boundary(floating={"foil": 0}),
                    analysis=Analysis(conductance_matrix=["wire", "sheath"]))
        inner, outer = np.log(radii[1::2] / radii[::2]) / (2 * np.pi)
        result = solve(case)
        self.check(result, "conductance_matrix/0/0", 1 / (inner + outer), 2e-3, 0.04)
        self.check(result, "conductance_matrix/0/1", -1 / (inner + outer), 2e-3, 0.04)
        self.assertEqual(list(result.fields), ["wire", "sheath"])

        case.analysis = Analysis()
        case.boundary = Boundary(values={"wire": 300, "sheath": 300},
                                 floating={"foil": 5})
        rise = solve(case).answers["floating_values"]["foil"] - 300
        assert_allclose(rise, 5 / (1 / inner + 1 / outer), rtol=2e-3)

        case.boundary = Boundary(floating={"foil": 5, "wire": -5})
        with self.assertRaisesRegex(InputError, "Floating: .* has no level"):
            solve(case)


class LawsOfU(ScanTest):
    def test_butler_volmer_on_a_sphere(self):
        ball = Ball(10, False)
        for exchange in 1e-6, 1e-2:
            # The overpotential is 0.25 on the sphere.
            strength = 100 * exchange * np.sinh(20 * 0.25)
            result = ball.solve(inside=VOID, boundary=Boundary(
                values={"all": f"0.25 + {strength}*(0.1 - 1/{ball.r})"},
                fluxes={"inside": f"{exchange}*sinh(20*u)"}))
            total = 4 * np.pi * strength
            self.check(result, "boundary_fluxes/inside", total, 0.02, 0.1)
            self.assertLess(result.answers["nonlinear_iterations"], 12)

    def test_a_source_and_a_face_that_depend_on_u(self):
        # u = 6/(x + 30)^2 has u'' = u^2, and -u' = 2 u^1.5/sqrt(6).
        result = solve(Case(
            interface=Interface(file=np.ones((3, 60))),
            outside=Material(source="-grey*u^2"),
            boundary=Boundary(values={"left": 6 / 30**2},
                              fluxes={"right": "2*u^1.5/sqrt(6)"})))
        self.check(result, "boundary_fluxes/left", -3 * 12 / 30**3, 2e-3, 5e-3)
        self.check(result, "boundary_fluxes/right", 3 * 12 / 90**3, 3e-4, 0.02)

    def test_laws_without_a_solution_or_a_value(self):
        case = Case(interface=Interface(file=np.ones((3, 20))),
                    outside=Material(source="grey*exp(u)"),
                    boundary=Boundary(values={"left": 0}))
        with self.assertRaisesRegex(ComputationError, "thermal runaway"):
            solve(case)
        case.outside.source = "grey*log(u - 5)"
        with self.assertRaisesRegex(InputError, "Source.* no valid value for u = 0"):
            solve(case)


class Coefficients(ScanTest):
    def test_a_diagonal_tensor(self):
        # In the coordinates x/2 and y this is a disc of three times the conductivity.
        y, x = np.ogrid[:40, :80]
        depth = 11.2 - np.hypot((x + 0.5) / 2 - 20.3, y + 0.5 - 20.1)
        u = "(x/2 - 20.3)*(1 - 0.5*11.2^2/((x/2 - 20.3)^2 + (y - 20.1)^2))"
        result = solve(Case(
            interface=Interface(file=depth, threshold=0),
            inside=Material(conductivity=(12, 3)),
            outside=Material(conductivity=(4, 0, 0, 1)),
            boundary=Boundary(values={"all": u}), analysis=Analysis(probes=[(40, 20)])))
        self.check(result, "probes/0/flux/0", -3, 5e-3, 7e-3)
        self.check(result, "peak_inside/flux", 3, 1e-3, 0.15)
        assert_allclose(np.mean(result.interface["flux_inside_x"]), -3, rtol=0.015)

    def test_an_array_of_many_conductivities(self):
        beta = np.tile(2 + np.sin(np.arange(300) / 9), (7, 1))
        beta[4:] = 0
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*does not percolate")
            result = effective_conductivity(beta)
        in_series = 4 / 7 / np.mean(1 / beta[0])
        self.check(result, "effective_conductivity/0/0", in_series, 1e-6, 0.03)
        assert_allclose(result.tortuosity[0], beta.mean() / in_series, rtol=1e-5)

    def test_greys_beside_a_threshold(self):
        image = np.tile(np.r_[np.zeros(10), np.linspace(100, 200, 30)], (5, 1))
        result = solve(Case(
            interface=Interface(file=image, threshold=50),
            inside=Material(source="grey/100"), boundary=Boundary(values={"left": 0})))
        self.check(result, "boundary_fluxes/left", image.sum() / 100, 1.5e-6, 7e-3)

    def test_mistakes_with_greys(self):
        image = Interface(file=np.arange(12.).reshape(3, 4))
        for material, interface, words in (
            (Material(conductivity="grey"), image, "Conductivity.* is 0 at the point"),
            (Material(reaction="grey - 1"), image, "Reaction.* negative"),
            (Material(conductivity="grey", exact_solution=1), image, "own grid, but"),
            (Material(conductivity="grey"), Interface(), "gives no image"),
            (Material(initial_value="grey"), image, "exists only in"),
        ):
            with self.subTest(words), self.assertRaisesRegex(InputError, words):
                solve(Case(interface=interface, outside=material,
                           boundary=Boundary(values={"left": 1})))


if __name__ == "__main__":
    unittest.main()
