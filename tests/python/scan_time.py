"""Time on an image's own grid, against exact solutions."""
import unittest
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose
from scan_support import VOID, Ball, ScanTest
from scipy.integrate import solve_ivp
from scipy.special import erf

from interflux import (Analysis, Boundary, Case, ComputationError, InputError,
                       Interface, InterfluxWarning, Material, Output, Time, solve)


def bar(length, **sections):
    """One material along x, whose voxels have the grey 1."""
    sections.setdefault("outside", Material(conductivity="grey"))
    return Case(interface=Interface(file=np.ones((2, length))), **sections)


def two_bars(length, law, **sections):
    """`inside` fills the first half along x."""
    image = np.tile(np.arange(length) < length / 2, (2, 1))
    return Case(interface=Interface(file=image, **law), **sections)


class Linear(ScanTest):
    def test_a_quenched_sphere(self):
        n, radius = np.arange(1, 200), 10
        volume = 4 / 3 * np.pi * radius**3

        def mean(t):
            return np.sum(6 * np.exp(-(n * np.pi / radius) ** 2 * t) / (n * np.pi)**2)

        def outflow(t):
            return 24 * np.pi * radius * np.sum(np.exp(-(n * np.pi / radius) ** 2 * t))

        result = Ball(radius, False).solve(
            inside=Material(conductivity=3, capacity=3, initial_value=1), outside=VOID,
            boundary=Boundary(values={"outside": 0}), time=Time(end=20, outputs=[0, 4]))
        self.check(result, "materials/inside/mean_u", mean(20), 0.008, 0.6)
        self.check(result, "boundary_fluxes/outside", outflow(20), 0.006, 0.2)
        self.check(result, "time/stored_energy", 3 * volume * (mean(20) - 1), 3e-3, 0.1)

        history = result.history
        late = history["t"] > 2
        assert_allclose(history["boundary_fluxes/outside"][late],
                        [outflow(t) for t in history["t"][late]], 0.04)
        assert_allclose(history["time/supplied_energy"],
                        history["time/stored_energy"], 1e-6)
        self.assertEqual(list(result.fields), [0, 4, 20])
        for time, expected, bound in (0, 1, 1e-15), (4, mean(4), 1e-3):
            u = result.fields[time].u
            assert_allclose(u[u != 0].mean(), expected, bound)

    def test_two_bodies_that_touch_suddenly(self):
        # Their effusivities are 4 and 1, so the contact stays at 0.8.
        result = solve(two_bars(
            200, {}, inside=Material(conductivity=2, capacity=8, initial_value=1),
            analysis=Analysis(probes=[(110.5, 1)]), time=Time(end=200)))
        flux, u = 1.6 / np.sqrt(200 * np.pi), 0.8 * (1 - erf(10.5 / np.sqrt(800)))
        self.check(result, "interfaces/0/total_flux", flux, 1e-3, 5e-3)
        self.check(result, "probes/0/u", u, 8e-4, 0.01)

    def test_capacities_and_a_short_pulse_from_the_greys(self):
        greys = np.tile(np.linspace(50, 250, 30), (3, 1))
        material = Material(capacity="grey/100",
                            source="(grey > 200)*(t > 7)*(t < 7.001)*1000")
        result = solve(Case(interface=Interface(file=greys), outside=material,
                            time=Time(end=5000)))
        heat = np.sum(greys > 200)
        self.check(result, "time/stored_energy", heat, 1e-6, 3e-6)
        level = 100 * heat / greys.sum()
        self.check(result, "materials/outside/max_u", level, 1e-6, 6e-6)

    def test_the_error_of_fixed_steps(self):
        # The wave is so long that the voxels add little to the error of the steps.
        wave = "exp(-x/80)*cos(t/3200 - x/80)"
        case = bar(240, boundary=Boundary(values={"left": wave, "right": wave}),
                   analysis=Analysis(probes=[(80.5, 1)]), time=Time(end=2e4, step=1000))
        case.outside.initial_value = "exp(-x/80)*cos(x/80)"
        result = solve(case)
        exact = np.exp(-80.5 / 80) * np.cos(2e4 / 3200 - 80.5 / 80)
        self.check(result, "probes/0/u", exact, 0.06, 0.1)
        self.assertEqual(result.answers["time"]["steps"], 20)

    def test_a_conductivity_that_changes(self):
        # The slowest mode decays by the integral of the conductivity.
        material = Material(conductivity="grey*(1 + t/50)",
                            initial_value="cos(pi*x/40)")
        result = solve(bar(40, outside=material, analysis=Analysis(probes=[(20.5, 1)]),
                           time=Time(end=100, outputs=[50])))
        k = np.pi / 40
        self.check(result, "probes/0/flux/0", 3 * k / np.exp(200 * k**2), 3e-3, 0.04)
        earlier = result.fields[50].flux[0, 20, 0]
        assert_allclose(earlier, 2 * k * np.exp(-75 * k**2), 4e-3)

    def test_a_current_into_a_floating_conductor(self):
        result = solve(bar(100, boundary=Boundary(floating={"left": "2*t"}),
                           time=Time(end=100)))
        exact = 4 / 3 * 100**1.5 / np.sqrt(np.pi)
        self.check(result, "floating_values/left", exact, 4e-3, 0.01)
        self.check(result, "time/stored_energy", 100**2, 1e-6, 0.01)


class Nonlinear(ScanTest):
    def test_a_radiating_disc(self):
        # It conducts so well that u is uniform.
        result = Ball(12, True, 2).solve(
            inside=Material(conductivity=1e4, initial_value=2), outside=VOID,
            boundary=Boundary(fluxes={"outside": "u^4"}), time=Time(end=10))
        self.check(result, "materials/inside/mean_u", 5.125 ** (-1 / 3), 7e-3, 0.3)

    def test_two_bodies_that_react_to_equilibrium(self):
        law = "1e-3*(4*u_inside - u_outside^2)"
        result = solve(two_bars(
            8, {"flux": law}, inside=Material(conductivity=1e3),
            outside=Material(conductivity=1e3, initial_value=3), time=Time(end=500)))
        exact = solve_ivp(lambda t, u: ((3 - u) ** 2 - 4 * u) / 4000, (0, 500), [0],
                          rtol=1e-10, atol=1e-12).y[0, -1]
        self.check(result, "materials/inside/mean_u", exact, 4e-4, 0.3)

    def test_a_front_takes_the_finite_elements(self):
        # u = 20 + t - x, where that is positive, solves du/dt = (u u')'.
        material = Material(conductivity="1e-6 + abs(u)",
                            initial_value="max(20 - x, 0)")
        with self.assertWarnsRegex(InterfluxWarning, "as small as the image's voxels"):
            result = solve(two_bars(
                40, {}, inside=material, outside=material, time=Time(end=10),
                boundary=Boundary(values={"left": "20 + t"})))
        self.assertNotEqual(result.answers["space"], "smooth voxel")
        assert_allclose(result.answers["boundary_fluxes"]["left"], -60, rtol=1e-5)

    def test_a_runaway(self):
        with self.assertRaisesRegex(ComputationError, r"beyond t = (1:|0\.99|1\.00)"):
            solve(bar(4, outside=Material(source="grey*u^2", initial_value=1),
                      time=Time(end=2)))


class FilesAndInput(ScanTest):
    def test_the_series(self):
        result = Ball(5, False, 2).solve(
            boundary=Boundary(values={"left": 1}), time=Time(end=100, outputs=[0, 30]),
            output=Output(formats=["vtu", "csv", "html", "npy"]))
        result.write("out")
        folder = Path("out")
        for number, fields in zip(("-0001", "-0002", "-0003", ""),
                                  (0, 30, 100, 100)):
            assert_allclose(np.load(folder / f"u{number}.npy"), result.fields[fields].u)
            self.assertTrue((folder / f"interface{number}.csv").exists())
        self.assertRegex((folder / "solution.pvd").read_text(),
                         'timestep="30" part="0" file="solution-0002.vti"')
        rows = np.loadtxt(folder / "history.csv", delimiter=",", skiprows=1)
        assert_allclose(rows[:, 0], result.history["t"])
        self.assertIn("The energy since t = 0", (folder / "report.html").read_text())

        # A steady run leaves nothing of the series.
        Ball(5, False, 2).solve(boundary=Boundary(values={"left": 1})).write("out")
        self.assertFalse(list(folder.glob("*-0*")))

    def test_a_layer_thinner_than_a_voxel(self):
        with self.assertWarnsRegex(InterfluxWarning, "at t = 0.1 may be off"):
            solve(bar(40, boundary=Boundary(values={"left": 1}),
                      time=Time(end=100, outputs=[0.1])))

    def test_mistakes(self):
        for material, time, words in (
            (Material(capacity="grey - 2"), Time(end=1), "Capacity.* negative"),
            (Material(source="grey*t"), Time(), "Source.* the problem is steady"),
            (Material(capacity="grey"), Time(end=1, outputs=[2]), "Time/Outputs"),
            (Material(capacity="grey + u"), Time(end=1), "Capacity depends on u"),
            (Material(conductivity="grey*exp(u)"), Time(end=1), "on u in a problem in"),
        ):
            with self.subTest(words), self.assertRaisesRegex(InputError, words):
                solve(bar(4, outside=material, time=time,
                          boundary=Boundary(values={"left": 1})))


if __name__ == "__main__":
    unittest.main()
