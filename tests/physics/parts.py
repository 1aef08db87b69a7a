"""Parts from STL files, with no numerical key unless a test is about one."""

import math
import random
import re
import subprocess

import facets
from runs import ProgramTest

IN_VOID = {"Dimension": 3, "Outside/Conductivity": 0}


class Parts(ProgramTest):
    def file(self, name, shape):
        return facets.write(self.scratch / f"{name}.stl", shape)

    def validate(self, keys, status=0):
        process = subprocess.run(self.command(keys)[0] + ["--validate"],
                                 text=True, capture_output=True, timeout=100)
        self.assertEqual(process.returncode, status, process.stderr)
        return process

    def test_a_cooled_brick_has_the_series_solution(self):
        # With u = 0 on its skin, the peak is a Fourier series at the centre.
        sides = (4, 3, 2)
        odd = range(1, 80, 2)
        peak = sum(64 * (-1) ** ((i + j + k - 3) // 2) / (i * j * k)
                   / (math.pi ** 5 * ((i / 4) ** 2 + (j / 3) ** 2
                                      + (k / 2) ** 2))
                   for i in odd for j in odd for k in odd)
        for angles, bound in (((0, 0, 0), 2e-3), ((0.3, 0.5, 0.7), 2e-3)):
            shape = facets.turned(facets.box((0, 0, 0), sides), angles)
            run = self.solve(IN_VOID | {
                "Material brick/File": self.file("brick", shape),
                "Material brick/Power": 24,
                "Boundary/Values": "outside: 0"})
            brick = run.last["materials"]["brick"]
            self.close(brick["max_u"], peak, bound)
            self.close(brick["measure"], 24, 1e-7)
            self.close(run.last["interface_measure"], 52, 1e-7)
            self.below(math.dist(brick["max_u_at"],
                                 facets.turned_point((2, 1.5, 1), angles)),
                       0.05)
            self.assertIn("Peak of u in brick", run.stdout)

    def test_a_sheet_far_thinner_than_a_cell_conducts_along_itself(self):
        generator = random.Random(1)
        for thickness in (0.3, 0.03, 0.003):
            angles = [generator.uniform(0, 3) for _ in range(3)]
            along = facets.turned_point((1, 0, 0), angles)
            x = "+".join(f"({a})*{axis}" for a, axis in zip(along, "xyz"))
            run = self.solve(IN_VOID | {
                "Material sheet/File": self.file("sheet", facets.turned(
                    facets.box((0, 0, 0), (10, 6, thickness)), angles)),
                "Surface hot/Region": f"{x} - 1e-5",
                "Surface cold/Region": f"10 - 1e-5 - ({x})",
                "Boundary/Values": "hot: 1; cold: 0"})
            self.close(run.last["boundary_fluxes"]["cold"], 0.6 * thickness,
                       1e-4)

    def coaxial(self):
        """A heated core in a sleeve, whose facets differ where they touch."""
        angles = (0.2, 0.4, 0.1)
        core = facets.prism(facets.circle(1, 50, 0.03), 0, 3)
        sleeve = facets.tube(facets.circle(1, 64), facets.circle(2, 64), 0, 3)
        along = facets.turned_point((0, 0, 1), angles)
        z = "+".join(f"({a})*{axis}" for a, axis in zip(along, "xyz"))
        return IN_VOID | {
            "Material sleeve/File": self.file("sleeve",
                                              facets.turned(sleeve, angles)),
            "Material sleeve/Conductivity": 2,
            "Material core/File": self.file("core",
                                            facets.turned(core, angles)),
            "Material core/Power": 6 * math.pi,
            "Contact core, sleeve/Resistance": 0.25,
            "Surface mantle/Region": f"abs({z} - 1.5) - 1.5 + 1e-5",
            "Boundary/Transfer": "mantle: 4, 10"}

    def check_coaxial(self, run, bound):
        rise = 1 / 8 + math.log(2) / 2 + 0.25 + 1 / 4
        self.close(run.last["materials"]["core"]["mean_u"] - 10, rise, bound)
        contact, = (pair for pair in run.last["interfaces"]
                    if pair["outside"] == "sleeve")
        self.close(contact["measure"], 300 * math.sin(math.pi / 50), 1e-5)
        self.close(run.last["boundary_fluxes"]["mantle"], 6 * math.pi, 1e-6)

    def test_bodies_whose_facets_differ_touch_all_over(self):
        run = self.solve(self.coaxial())
        self.check_coaxial(run, 2e-3)
        parallel = self.solve(self.coaxial(), ranks=2)
        self.assertEqual(parallel.last["dofs"], run.last["dofs"])
        self.close(parallel.last["materials"]["core"]["max_u"],
                   run.last["materials"]["core"]["max_u"], 1e-7)

    def test_the_parameters_repeat_the_run(self):
        run = self.solve(self.coaxial())
        subprocess.run([self.program, run.folder / "parameters.prm", "--quiet",
                        "--output", self.scratch / "again"], check=True,
                       capture_output=True)
        text = (self.scratch / "again" / "summary.json").read_text()
        self.assertIn(f'"dofs": {run.last["dofs"]},', text)

    def test_the_facets_of_a_curved_face_are_no_edges(self):
        # A rod through the domain, in a uniform field.
        rod = facets.prism(facets.circle(0.5, 200), -2, 2)
        run = self.solve({
            "Dimension": 3, "Domain/Lower corner": "-1, -1, 0",
            "Domain/Upper corner": "1, 1, 0.25",
            "Interface/File": self.file("rod", rod),
            "Inside/Conductivity": 3, "Inside/Exact solution": "x/2",
            "Outside/Exact solution": "x*(1 - 0.125/(x^2 + y^2))"})
        self.assertEqual(run.warnings, [])
        self.assertEqual(len(run.cycles), 1)
        self.below(run.flux_error(), 2e-3)
        self.close(run.last["interface_measure"],
                   50 * math.sin(math.pi / 200), 1e-7)

    def test_the_other_spaces_take_a_surface(self):
        layer = (facets.box((0, 0, 0), (1, 1, 0.2))
                 + facets.box((0, 0, 0.2), (1, 1, 0.37)))
        run = self.solve({
            "Dimension": 3, "Domain/Lower corner": "0, 0, 0",
            "Domain/Upper corner": "1, 1, 1", "Domain/Cells": 4,
            "Discretization/Space": "immersed", "Discretization/Degree": 1,
            "Interface/File": self.file("layer", layer),
            "Inside/Conductivity": 5, "Boundary/Values": "back: 1; front: 0"})
        self.close(run.last["boundary_fluxes"]["front"],
                   1 / (0.37 / 5 + 0.63), 1e-7)

    def test_a_part_cools_in_time(self):
        # It conducts so well that it is one lump, with a time constant of 1/6.
        run = self.solve(IN_VOID | {
            "Material cube/File": self.file("cube", facets.turned(
                facets.box((0, 0, 0), (1, 1, 1)), (0.3, 0.2, 0.1))),
            "Material cube/Conductivity": 1e5, "Material cube/Power": "6*t",
            "Material cube/Initial value": 1, "Time/End": 0.5,
            "Boundary/Transfer": "outside: 1, 0"})
        self.close(run.last["materials"]["cube"]["mean_u"],
                   1 / 3 + 7 / 6 * math.exp(-3), 1e-3)

    def test_faces_have_numbers_for_conditions(self):
        keys = IN_VOID | {"Material bar/File": self.file(
            "bar", facets.box((0, 0, 0), (5, 2, 1)))}
        listing = self.validate(keys).stdout
        self.assertIn("Solid 1: volume 10, centre (2.5, 1, 0.5)", listing)
        hot, cold = (re.search(rf"Face (\d): plane, area 2, centre \({x}, ",
                               listing)[1] for x in (0, 5))
        keys |= {"Surface hot/Faces": hot, "Surface cold/Faces": cold,
                 "Analysis/Conductance matrix": "hot, cold"}
        for more in ({}, {"Domain/Cells": 3},
                     {"Domain/Lower corner": "0, -1, -1",
                      "Domain/Upper corner": "5, 3, 3"}):
            matrix = self.solve(keys | more).summary["conductance_matrix"]
            self.close(matrix[0][0], 0.4, 1e-10)
            self.close(matrix[0][1], -0.4, 1e-10)

        wrong = self.validate(keys | {"Surface hot/Faces": 7}, status=2)
        self.assertIn("Face 6", wrong.stdout)
        self.assertRegex(wrong.stderr, "Surface hot/Faces.*no face '7'")
        self.assertIn("Dimension = 3", self.validate(
            keys | {"Dimension": 2}, status=2).stderr)

    def test_united_fins_keep_their_area_and_get_pictures(self):
        fins = [facet for k in range(10) for facet in facets.box(
            (k, 0, 1), (k + 0.05, 6, 5))]
        shape = facets.turned(facets.box((0, 0, 0), (9.05, 6, 1)) + fins,
                              (0.4, 0, 0))
        run = self.solve(IN_VOID | {
            "Material sink/File": self.file("sink", shape),
            "Material sink/Source": 1, "Domain/Cells": 5,
            "Boundary/Transfer": "outside: 0.01, 0",
            "Output/Formats": "html"})
        self.close(run.last["interface_measure"],
                   facets.area(shape) - 20 * 0.05 * 6, 1e-6)
        report = (run.folder / "report.html").read_text()
        self.assertIn("u on the surfaces in view", report)
        self.assertIn("The flux inside", report)
        self.assertNotIn("The flux outside", report)
