"""Runs interflux on images, against exact solutions and limits."""

import argparse
import json
import os
import resource
import unittest
from xml.etree import ElementTree

import numpy as np
from formats import Formats
from images import ball_centre, depth_in_ball, overlapping_spheres
from runs import ALONG_X, PERIODIC, PLATES, STAIRCASE, Scan

__all__ = ["Formats"]


def read_vtk(path):
    """The arrays of a file with appended raw data, by name."""
    markup, data = path.read_bytes().split(b'<AppendedData encoding="raw">\n_', 1)
    arrays = {}
    for array in ElementTree.fromstring(markup + b"</VTKFile>").iter("DataArray"):
        start = int(array.get("offset")) + 8
        end = start + int(np.frombuffer(data[start - 8:start], np.uint64)[0])
        values = np.frombuffer(data[start:end], array.get("type").lower())
        width = int(array.get("NumberOfComponents", 1))
        arrays[array.get("Name")] = values.reshape(-1, width).squeeze()
    return arrays


class Accuracy(Scan):
    def test_overlapping_spheres(self):
        # The staircase converges at first order, so two fine ones give the limit.
        images = {side: overlapping_spheres(side) for side in (64, 96, 192)}
        for inside, bound in (0, 0.01), (10, 0.005):
            coarse, fine = (
                self.conductivity(images[n], inside, 1, STAIRCASE, "Output/Formats =")
                for n in (96, 192)
            )
            error = self.conductivity(images[64], inside, 1) / (2 * fine - coarse) - 1
            self.assertLess(abs(error), bound)
            estimate = self.result["estimated_conductivity_error"][0]
            self.assertTrue(abs(error) / 2 < estimate < 0.05, estimate)

    def test_flux_on_a_sphere(self):
        side, radius, beta = 64, 12.3, 10
        depth = depth_in_ball(side, radius)
        # Maxwell's field within a dilute lattice of spheres is uniform.
        dipole = 4 / 3 * np.pi * (radius / side) ** 3 * (beta - 1) / (beta + 2)
        exact = np.array([-3 * beta / (beta + 2) / (1 - dipole), 0, 0])
        for image, threshold, area_bound, flux_bound in [
            (depth, 0, 0.004, 0.05),
            ((depth > 0).astype(np.uint8), 0.5, 0.05, 0.1),
        ]:
            setting = f"Interface/Threshold = {threshold}"
            value = self.conductivity(image, beta, 1, PERIODIC, setting)
            self.assert_close(value - 1, 3 * dipole / (1 - dipole), 0.01)
            area = self.result["interface_measure"]
            self.assert_close(area, 4 * np.pi * radius**2, area_bound)

            surface = read_vtk(self.output / "interface.vtu")
            normals = (surface["Points"] - ball_centre(side, 3)) / radius
            for error in [
                np.linalg.norm(surface["flux_inside"] - exact, axis=1),
                surface["normal_flux_outside"] - normals @ exact,
            ]:
                self.assertLess(np.sqrt(np.mean(error**2)), -flux_bound * exact[0])

    def test_estimate_for_thin_slanted_channels(self):
        y, x = np.mgrid[:60, :60]
        for rise, run, width in (1, 1, 2), (1, 2, 3), (2, 3, 5), (1, 1, 3):
            image = ((run * y - rise * x) % 60 < width).astype(np.uint8)
            exact = image.mean() * run**2 / (rise**2 + run**2)
            error = abs(self.conductivity(image, 1, 0, PERIODIC) / exact - 1)
            estimate = self.result["estimated_conductivity_error"][0]
            self.assertTrue(error / 2 < estimate < 3 * error, (error, estimate))

    def test_estimate_for_a_total_that_cancels(self):
        self.conductivity((depth_in_ball(32, 8) > 0).astype(np.uint8), 10, 1, PERIODIC)
        total, estimate = self.result["total_flux_inside"], "estimated_total_error"
        # What enters the ball, and leaves it again, is about 2.5 π 8².
        self.assertTrue(abs(total) < self.result[estimate] < 0.01 * 500)

    def test_resistance_round_a_disc(self):
        side, radius, beta, resistance = 96, 15.3, 10, 20
        image = (depth_in_ball(side, radius, 2) > 0).astype(np.uint8)
        setting = f"Interface/Resistance = {resistance}"
        value = self.conductivity(image, beta, 1, PERIODIC, setting)
        # Hasselman and Johnson: the contact is in series with the disc.
        seen = 1 / (1 / beta + resistance / radius)
        dipole = np.pi * (radius / side) ** 2 * (seen - 1) / (seen + 1)
        self.assert_close(value, (1 + dipole) / (1 - dipole), 0.004)

    def test_tensor_of_slanted_layers(self):
        y, x = np.mgrid[:64, :64]
        image = ((x + y) % 64 < 32).astype(np.uint8)
        result = self.solve(image, "Inside/Conductivity = 10", PERIODIC)
        along, across = 5.5, 1 / 0.55
        mean, half = (along + across) / 2, (along - across) / 2
        tensor = [[mean, -half], [-half, mean]]
        self.assert_close(result["effective_conductivity"], tensor, 0.02)


class Layers(Scan):
    """Flat layers have exact solutions on the voxels."""

    image = np.repeat(np.array([0, 1, 2], np.uint8), [4, 6, 10])
    image = np.broadcast_to(image, (5, 6, 20))
    materials = (
        "Interface/Voxel size = 1e-6, 2e-6, 5e-6",
        "Material b/Labels = 1",
        "Material b/Conductivity = 4",
        "Material <c>/Labels = 2",
        "Material <c>/Conductivity = 0.5",
        "Contact b, <c>/Resistance = 3e-6",
    )
    area, resistance = 12e-6 * 25e-6, (4 + 6 / 4 + 3 + 10 / 0.5) * 1e-6

    def test_plates(self):
        for space in [], [STAIRCASE]:
            result = self.solve(self.image, *self.materials, PLATES, *space)
            diagonal = np.diag(np.array(result["effective_conductivity"], float))
            self.assert_close(diagonal, [20e-6 / self.resistance, 1.65, 1.65], 3e-5)
            self.assert_close(result["tortuosity"][1], 1, 1e-6)
        report = (self.output / "report.html").read_text()
        self.assertIn("hot spot", report)
        self.assertNotIn("<c>", report)

    def test_source_and_conditions(self):
        result = self.solve(
            self.image,
            *self.materials,
            "Material b/Source = 1e12",
            "Boundary/Fluxes = left: -2e6",
            "Boundary/Transfer = right: 1e6, 300",
            "Analysis/Probes = 15.2e-6, 3e-6, 3e-6",
        )
        flux = 2e6 + 1e12 * 6e-6
        self.assert_close(result["boundary_fluxes"]["right"], flux * self.area, 1e-5)
        pairs = {(p["inside"], p["outside"]): p for p in result["interfaces"]}
        self.assert_close(pairs["b", "<c>"]["total_flux"], flux * self.area, 1e-5)
        self.assert_close(pairs["b", "outside"]["total_flux"], -2e6 * self.area, 1e-5)
        self.assert_close(pairs["b", "<c>"]["measure"], self.area, 1e-6)
        u = 300 + flux * (1e-6 + 4.8e-6 / 0.5)
        self.assert_close(result["probes"][0]["u"], u, 1e-6)

    def test_values_beyond_single_precision(self):
        for value in 1e-50, 1e50:
            values = f"Boundary/Values = left: 0; right: {value}"
            fluxes = self.solve(self.image, *self.materials, values)["boundary_fluxes"]
            self.assert_close(fluxes["left"], value * self.area / self.resistance, 1e-5)

    def test_values_and_files(self):
        values = "Boundary/Values = left: 1; right: 0"
        result = self.solve(self.image, *self.materials, values)
        flux = 1 / self.resistance
        self.assert_close(result["boundary_fluxes"]["left"], -flux * self.area, 1e-5)
        volume = read_vtk(self.output / "solution.vti")
        self.assert_close(volume["flux_magnitude"], flux, 1e-5)
        np.testing.assert_allclose(volume["flux"] / flux - [1, 0, 0], 0, atol=1e-5)
        self.assertEqual(list(np.bincount(volume["material"])), [180, 300, 120])
        table = np.genfromtxt(self.output / "interface.csv", delimiter=",", names=True)
        self.assert_close(table["weight"].sum(), 2 * self.area, 1e-6)
        self.assert_close(table["flux_outside_x"], flux, 1e-5)
        drop = (table["u_inside"] - table["u_outside"])[table["x"] > 7e-6]
        self.assert_close(drop, 3e-6 * flux, 1e-4)

        (self.output / "parameters.prm").rename(self.folder / "again.prm")
        again = self.start(self.folder / "again.prm")
        self.assertEqual(again["interfaces"], result["interfaces"])


class Topology(Scan):
    def test_slanted_walls_stay_shut(self):
        z, y, x = np.mgrid[:24, :24, :48]
        for wall in (x == y + 9)[0], (x == y // 3 + 9)[0], x == (y + z) // 2 + 9:
            image = wall.astype(np.uint8)
            self.assertEqual(self.conductivity(image, 0, 1), 0)
            self.assertIn("does not percolate", self.said)

    def test_no_flux_without_a_path_round_the_period(self):
        image = (np.random.default_rng(0).random((40, 40)) < 0.4).astype(np.uint8)
        self.assertEqual(self.conductivity(image, 1, 0, PERIODIC), 0)
        self.assertEqual(self.result["interfaces"][0]["max_flux"], 0)
        self.assertFalse(read_vtk(self.output / "solution.vti")["flux_magnitude"].any())

    def test_a_diagonal_wall_has_its_resistance(self):
        y, x = np.mgrid[:48, :48]
        image = (x == y).astype(np.uint8)
        # It is √2 times as long as the image is wide, and 1/√2 thick.
        self.assert_close(self.conductivity(image, 1e-6, 1), 2 * 48e-6, 0.05)

    def test_a_channel_stays_open(self):
        image = np.zeros((9, 9, 30), np.uint8)
        image[4, 4] = 1
        self.assert_close(self.conductivity(image, 1, 0), 1 / 81, 1e-6)

    def test_a_diode_on_many_grains(self):
        # The gains beside its kink would keep u swinging. It passes less than a
        # contact that conducts both ways, and more than none.
        image = overlapping_spheres(32, 40, 0.16)
        image[:, :, :2], image[:, :, -2:] = 1, 0
        values = "Boundary/Values = left: 1; right: 0"
        fluxes = [
            self.solve(image, values, f"Interface/{law}")["boundary_fluxes"]["right"]
            for law in ("Resistance = 3e4",
                        "Flux = 3*max(u_inside - u_outside - 0.1, 0)",
                        "Resistance = 1/3")
        ]
        self.assertTrue(2 * fluxes[0] < fluxes[1] < fluxes[2], fluxes)

    def test_iterations_near_the_threshold(self):
        random = np.random.default_rng(0).random
        for pores in random((40, 40, 40)) < 0.33, random((256, 256)) < 0.6:
            for outside in 0, 1e-6, 1e-9:
                for study in PLATES, PERIODIC:
                    self.conductivity(pores.astype(np.uint8), 1, outside, study)
                    self.assertLess(self.result["iterations"], 45)


class Rounding(Scan):
    """Contrasts at which a rounding error in a good conductor is a large source."""

    def setUp(self):
        super().setUp()
        self.image = np.zeros((24, 24, 40), np.uint8)
        self.image[:, :, 20] = 1

    def test_two_plugs_close_the_period(self):
        self.image[np.random.default_rng(0).random(self.image.shape) < 0.3] = 2
        self.image[7:12, 7:12] = 0
        self.image[:, :, [1, -2]] = 2
        self.image[9, 9, [1, -2]] = 1
        result = self.solve(
            self.image,
            "Interface/Voxel size = 0.1",
            "Material plug/Labels = 1",
            "Material plug/Conductivity = 1e-12",
            "Material wall/Labels = 2",
            "Material wall/Conductivity = 0",
            "Discretization/Space = voxel",
            PERIODIC,
            ALONG_X,
        )
        conductivity = result["effective_conductivity"][0][0]
        self.assert_close(conductivity, 1e-12 / 2 * 40 / 24**2, 1e-8)

    def test_a_floating_conductor_round_near_voids(self):
        image = overlapping_spheres(64, 20, 0.2)
        expected = self.conductivity(image, 0, 1, PERIODIC)
        self.assert_close(self.conductivity(image, 1e-12, 1, PERIODIC), expected, 1e-5)
        self.assertLess(self.result["iterations"], 8)

    def test_a_single_voxel(self):
        self.image[:] = 0
        self.image[3, 3, 0] = 1
        for source in 1, 3, 7:
            fluxes = self.solve(
                self.image,
                "Interface/Voxel size = 1",
                "Outside/Conductivity = 0",
                f"Inside/Source = {source}",
                "Boundary/Values = left: 0",
                "Solver/Tolerance = 1e-12",
            )["boundary_fluxes"]
            self.assert_close(fluxes["left"], source, 1e-11)

    def test_a_small_drop_at_a_large_value(self):
        fluxes = self.solve(
            self.image,
            "Interface/Voxel size = 1",
            "Inside/Conductivity = 1e-9",
            "Discretization/Space = voxel",
            "Boundary/Values = left: 300; right: 300.001",
        )["boundary_fluxes"]
        self.assert_close(fluxes["left"], 1e-3 * 1e-9 * 24**2, 1e-4)


class Parallel(Scan):
    def test_threads_write_the_same_thinned_surface(self):
        image = np.random.default_rng(0).random((120, 80, 80)) < 0.5
        files = []
        for threads in "1", "2":
            result = self.solve(
                image.astype(np.uint8),
                "Inside/Conductivity = 5",
                PERIODIC,
                ALONG_X,
                env=os.environ | {"DEAL_II_NUM_THREADS": threads},
            )
            names = "interface.vtu", "interface.csv"
            files.append([(self.output / name).read_bytes() for name in names])
        self.assertTrue(files[0] == files[1])
        surface = read_vtk(self.output / "interface.vtu")
        self.assertLess(len(surface["types"]), 1e6)
        self.assert_close(np.linalg.norm(surface["normal"], axis=1), 1, 1e-5)
        table = np.genfromtxt(self.output / "interface.csv", delimiter=",", names=True)
        self.assert_close(table["weight"].sum(), result["interface_measure"], 1e-6)

    def test_ranks_write_the_same_files(self):
        # The first and the last rank have no interface.
        image = np.zeros((48, 12, 12), np.uint8)
        image[18:30] = depth_in_ball(12, 4.3) > 0
        names = "solution.vti", "interface.vtu"
        found = []
        for ranks in 1, 3:
            settings = "Inside/Conductivity = 5", "Solver/Tolerance = 1e-9"
            self.solve(image, *settings, PLATES, ALONG_X, ranks=ranks)
            table = np.loadtxt(self.output / "interface.csv", delimiter=",", skiprows=1)
            volume, surface = (read_vtk(self.output / name) for name in names)
            report = (self.output / "report.html").read_text()
            self.assertEqual(report.count("data:image/png"), 9)
            found.append({"table": table} | volume | surface)
        for name, values in found[0].items():
            np.testing.assert_allclose(found[1][name], values, atol=1e-5, err_msg=name)

    def test_skins_greys_and_arrays(self):
        depth = depth_in_ball(24, 8.3)
        image = np.uint8(np.where(depth > 0, 0, 100 - depth))
        settings = (
            "Material grain/Labels = 0",
            "Material grain/Conductivity = 0",
            "Outside/Conductivity = grey/100; 1; 2",
            "Outside/Reaction = 1e-5*grey",
            "Boundary/Periodic = z",
            "Boundary/Values = left: 1",
            "Boundary/Transfer = grain: 0.001*z, 0.1*nx",
            "Analysis/Probes = 3, 3, 7.9",
            "Solver/Tolerance = 1e-9",
        )
        self.output.mkdir()
        np.save(self.output / "u.npy", [1, 2, 3])
        found = []
        for ranks in 1, 3:
            formats = "Output/Formats = vtu, npy"
            result = self.solve(image, *settings, formats, ranks=ranks)
            u, flux = (np.load(self.output / name) for name in ("u.npy", "flux.npy"))
            volume = read_vtk(self.output / "solution.vti")
            self.assertEqual(flux.shape, (24, 24, 24, 3))
            self.assert_close(u.ravel(), volume["u"], 1e-7)
            self.assert_close(flux.reshape(-1, 3), volume["flux"], 1e-7)
            totals, errors = result["boundary_fluxes"], result["estimated_errors"]
            consumed = 1e-5 * np.sum(image * u)
            self.assert_close(-totals["left"], totals["grain"] + consumed, 1e-6)
            found.append([totals["grain"], result["interfaces"][0]["max_flux"],
                          errors["boundary_fluxes"]["grain"], errors["probes"][0]["u"]])
        self.assert_close(found[1], found[0], 1e-5)
        self.assertEqual(list(np.load(self.output / "u.npy.bak")), [1, 2, 3])

        # A run without arrays removes those of an earlier one, and not the user's.
        np.save(self.output / "u.npy", [4])
        self.solve(image, *settings)
        self.assertEqual([path.name for path in self.output.glob("*.npy")], ["u.npy"])

    def test_laws_and_time(self):
        image = overlapping_spheres(14, 6, 0.25)
        image += 2 * overlapping_spheres(14, 3, 0.2, 2)
        settings = (
            "Material metal/Labels = 1",
            "Material void/Labels = 2, 3",
            "Material void/Conductivity = 0",
            "Contact metal, outside/Flux = sinh(u_inside - 3*u_outside)",
            "Boundary/Periodic = y, z",
            "Boundary/Values = left: 1",
            "Boundary/Fluxes = void: 0.1*u^3",
        )
        steady = "Material metal/Conductivity = 2 + u", "Boundary/Floating = right: 40"
        in_time = (
            "Material metal/Conductivity = 2 + t/20",
            "Boundary/Floating = right: t",
            "Time/End = 40",
            "Time/Step = 10",
        )
        for study in steady, in_time:
            found = []
            # The seam of a period may lie anywhere.
            for ranks, shift in (1, 0), (3, 0), (1, 5):
                shifted = np.roll(image, shift, (0, 1))
                result = self.solve(shifted, *settings, *study, ranks=ranks)
                self.assert_close(result["boundary_fluxes"]["right"], -40, 1e-5)
                found.append([result["floating_values"]["right"]]
                             + [pair["total_flux"] for pair in result["interfaces"]])
                if study is in_time:
                    stored = result["time"]["stored_energy"]
                    self.assert_close(result["time"]["supplied_energy"], stored, 1e-5)
                    found[-1].append(stored)
            self.assert_close(found[1:], [found[0]] * 2, 1e-5)
        self.assertTrue((self.output / "solution-0001.vti").exists())

    def test_same_answer(self):
        image = overlapping_spheres(45) + overlapping_spheres(45, 30, seed=2)
        keys = "measure", "max_flux"
        for study in PLATES, PERIODIC:
            answers = []
            for ranks, threads in (1, 1), (1, 2), (3, 1):
                result = self.solve(
                    image,
                    "Material void/Labels = 1",
                    "Material void/Conductivity = 0",
                    "Material metal/Labels = 2",
                    "Material metal/Conductivity = 50",
                    "Analysis/Directions = z",
                    "Solver/Tolerance = 1e-8",
                    study,
                    ranks=ranks,
                    env=os.environ | {"DEAL_II_NUM_THREADS": str(threads)},
                )
                answers.append(
                    [result["effective_conductivity"][2][2]]
                    + [p[key] for p in result["interfaces"] for key in keys]
                    + [read_vtk(self.output / "solution.vti")["u"].std()]
                    + [len(read_vtk(self.output / "interface.vtu")["types"])]
                )
            self.assertEqual(answers[1], answers[0])
            self.assert_close(answers[2], answers[0], 1e-5)


class Input(Scan):
    image = (depth_in_ball(24, 6.3, 2) > 0).astype(np.uint8)

    def test_finite_elements_take_the_rest(self):
        varying = "Inside/Conductivity = 2 + x/24"
        self.assertEqual(self.solve(self.image, varying, PLATES)["space"], "doubled")
        self.assertIn("because Inside/Conductivity is not one constant", self.said)
        self.assertRegex(self.said, r"likely to take \d+ to \d+ s .* to [\d.]+ GB")
        self.solve(self.image, varying, PLATES, STAIRCASE, status=2)
        self.assertIn("Inside/Conductivity", self.said)

    def test_mistakes(self):
        island = "Inside/Source = 1", "Outside/Conductivity = 0"
        for settings, words in [
            (island, "no steady state"),
            (("Inside/Source = 1", PLATES), "cannot have a source"),
            (("Inside/Conductivity = -1", PLATES), "Inside/Conductivity"),
            (("Interface/Resistance = -1", PLATES), "Interface/Resistance"),
            (("Analysis/Probes = 25, 1", PLATES), "runs from 0 to 24"),
        ]:
            self.solve(self.image, *settings, status=2)
            self.assertIn(words, self.said)
        limit = "Inside/Conductivity = 9", "Solver/Maximum iterations = 1"
        self.solve(self.image, *limit, PLATES, status=1)
        self.assertIn("did not converge", self.said)

    def test_doubtful_staircase(self):
        image = overlapping_spheres(32)
        self.conductivity(image, 0, 1, STAIRCASE)
        self.assertIn("the staircase is rougher", self.said)
        self.assertNotIn("Degree", (self.output / "report.html").read_text())

    def test_no_room_for_the_files(self):
        def cap():
            resource.setrlimit(resource.RLIMIT_FSIZE, (8 << 20, 8 << 20))

        self.solve(overlapping_spheres(100), PLATES, status=1, preexec_fn=cap)
        self.assertRegex(self.said, "Cannot write .*solution.vti: File too large")
        self.assertIn("Effective conductivity", self.said)
        self.assertEqual(sorted(os.listdir(self.output)),
                         ["parameters.prm", "summary.json"])
        summary = json.loads((self.output / "summary.json").read_text())
        self.assertFalse(summary["complete"])
        self.assert_close(np.diag(np.array(summary["effective_conductivity"], float)),
                          1, 1e-6)

    def test_a_late_mistake_keeps_the_earlier_results(self):
        self.solve(self.image, PLATES)
        earlier = {path: path.read_bytes() for path in self.output.iterdir()}
        island = "Inside/Source = 1", "Outside/Conductivity = 0"
        self.solve(self.image, *island, status=2)
        self.assertEqual({p: p.read_bytes() for p in self.output.iterdir()}, earlier)

    @unittest.skipIf("SANITIZED" in os.environ, "Sanitizers need all addresses.")
    def test_too_large(self):
        def cap():
            resource.setrlimit(resource.RLIMIT_AS, (6 << 30, 6 << 30))

        np.lib.format.open_memmap(self.folder / "big.npy", "w+", np.uint8, (600,) * 3)
        file = self.folder / "big.prm"
        file.write_text("set Dimension = 3\nset Interface/File = big.npy\n")
        self.start(file, status=2, preexec_fn=cap)
        self.assertRegex(self.said, r"600 x 600 x 600 voxels needs at least [\d.]+ GB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", required=True)
    parser.add_argument("--launcher", default="mpirun -n")
    options, rest = parser.parse_known_args()
    Scan.program, Scan.launcher = options.program, options.launcher
    unittest.main(argv=["check.py", *rest])
