"""Voids of no thickness, against closed forms."""

import math

from scipy.special import ellipk

from electrodes import coaxial
from open_space import AXIAL, OPEN, void
from runs import ProgramTest

# A unit square in open space, after Read (1997).
SQUARE = 4 * math.pi * 0.3667874


class Sheets(ProgramTest):
    def test_a_disc_about_an_axis(self):
        run = self.solve(AXIAL | OPEN | void("disc", "box(0, 0.1, 0.3, 0.1)")
                         | {"Analysis/Conductance matrix": "disc"})
        self.assertEqual(run.warnings, [])
        self.holds(run, "conductance_matrix/0/0", 8 * 0.3, 1.5e-4)
        self.assertTrue(run.at("interfaces/0/is_singular"))

    def test_strips_of_microns_on_a_substrate(self):
        run = self.solve(OPEN | {"Material glass/Region": "y",
                                 "Material glass/Conductivity": 9}
                         | void("a", "box(-2e-6, 0, -5e-7, 0)")
                         | void("b", "box(5e-7, 0, 2e-6, 0)")
                         | {"Analysis/Conductance matrix": "a, b"})
        self.assertEqual(run.warnings, [])
        self.holds(run, "conductance_matrix/0/0",
                   5 * ellipk(15 / 16) / ellipk(1 / 16), 1.5e-5)
        self.assertTrue(all(pair["is_singular"] for pair in run.at("interfaces")))

    def test_a_rim_on_a_grid_line(self):
        run = self.solve(void("strip", "box(-5e-6, 1e-5, 5e-6, 1e-5)") | {
            "Domain/Lower corner": "-4e-5, 0", "Domain/Upper corner": "4e-5, 2e-5",
            "Boundary/Open": "left, right: 0", "Boundary/Values": "all: 0",
            "Analysis/Conductance matrix": "strip"})
        self.assertEqual(run.warnings, [])
        square = math.tanh(math.pi / 4)**2
        self.holds(run, "conductance_matrix/0/0",
                   4 * ellipk(square) / ellipk(1 - square), 1e-5)

    def test_a_round_foil(self):
        run = self.solve(coaxial()
                         | {"Material foil/Region": "abs(ball(0.01, 0, 0.5))"})
        self.holds(run, "floating_values/foil",
                   10 * math.log(0.9 / 0.5) / math.log(0.9 / 0.2), 5e-7)

    def test_a_slanted_crack(self):
        # On the normal through its middle, u is the distance from either tip.
        run = self.solve(void("crack", "cylinder(-0.8, -0.6, 0.8, 0.6, 0)") | {
            "Boundary/Open": "all: 0.8*y - 0.6*x", "Analysis/Probes": "-0.06, 0.08"})
        self.assertEqual(run.warnings, [])
        self.holds(run, "probes/0/u", math.hypot(1, 0.1), 6e-4)

    def test_a_square_as_a_shape_and_from_a_file(self):
        file = self.scratch / "square.obj"
        file.write_text("v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf 1 2 3 4\n")
        keys = OPEN | {"Dimension": 3, "Material plate/Conductivity": 0,
                       "Analysis/Conductance matrix": "plate"}
        for place, bound in (({"Material plate/Region": "box(0, 0, 0, 1, 0, 1)"}, 5e-3),
                             ({"Material plate/File": file}, 5e-3)):
            run = self.solve(keys | place)
            self.assertEqual(run.warnings, [])
            self.holds(run, "conductance_matrix/0/0", SQUARE, bound)

    def test_only_a_void_can_be_one(self):
        run = self.solve({"Material foil/Region": "box(0, 0, 1, 0)",
                          "Boundary/Values": "all: x"}, status=2)
        self.assertRegex(run.stderr, "(?s)Material foil/Region.*only a void")

    def test_one_that_the_box_cannot_hold(self):
        run = self.solve(void("foil", "box(0, 0, 1e-5, 0)")
                         | {"Boundary/Values": "all: x"}, status=2)
        self.assertRegex(run.stderr, "(?s)Material foil/Region.*smaller box")
