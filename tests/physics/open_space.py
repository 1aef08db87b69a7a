"""Open boundaries, against images, conformal maps and similarity solutions."""

import math

from runs import ProgramTest

AXIAL = {"Domain/Symmetry": "axial"}
OPEN = {"Boundary/Open": "all: 0"}


def void(name, region):
    return {f"Material {name}/Region": region, f"Material {name}/Conductivity": 0}


def corners(lower, upper):
    return {"Domain/Lower corner": lower, "Domain/Upper corner": upper}


def sphere_over_plane(radius, height, reflection=1):
    """The capacitance, by Kelvin's images."""
    angle = math.acosh(height / radius)
    return 4 * math.pi * radius * math.sinh(angle) * sum(
        reflection**(n - 1) / math.sinh(n * angle) for n in range(1, 200))


class OpenSpace(ProgramTest):
    def test_the_box_only_bounds_what_is_shown(self):
        keys = AXIAL | OPEN | void("ball", "ball(0, 0.3, 0.02)") | {
            "Boundary/Values": "ball: 1", "Analysis/Probes": "30, 40.3"}
        for box in {}, corners("0, 0", "0.01, 0.31"), corners("0, -9", "3, 5"):
            run = self.solve(keys | box)
            self.assertEqual(run.warnings, [])
            self.holds(run, "boundary_fluxes/open", 0.08 * math.pi, 8e-5)
            self.holds(run, "probes/0/u", 0.02 / 50, 7e-3)

    def test_a_ground_plane_as_a_wall_and_as_a_void(self):
        keys = AXIAL | OPEN | void("ball", "ball(0, 1.1, 0.7)")
        for more, ground in ((corners("0, 0", "2, 2"), "bottom"),
                             (void("earth", "y"), "earth")):
            run = self.solve(keys | more | {"Boundary/Values": f"ball: 1; {ground}: 0"})
            self.assertEqual(run.warnings, [])
            for name, sign in ("ball", -1), (ground, 1):
                self.holds(run, f"boundary_fluxes/{name}",
                           sign * sphere_over_plane(0.7, 1.1), 1e-4)

    def test_a_substrate(self):
        # Far away u is the same in both media, so they share the flux 4 to 1.
        exact = sphere_over_plane(0.5, 0.8, 3 / 5)
        keys = OPEN | {"Material glass/Conductivity": 4, "Boundary/Values": "ball: 1"}
        run = self.solve(AXIAL | {"Material glass/Region": "y"} | keys
                         | void("ball", "ball(0, 0.8, 0.5)"))
        self.assertEqual(run.warnings, [])
        self.holds(run, "boundary_fluxes/ball", -exact, 4e-5)
        self.holds(run, "interfaces/0/total_flux", -exact * 4 / 5, 5e-5)

        # Two planes of symmetry leave a quarter.
        run = self.solve({"Dimension": 3, "Material glass/Region": "z"} | keys
                         | void("ball", "ball(0, 0, 0.8, 0.5)")
                         | corners("0, 0, -1", "1.5, 1.5, 2")
                         | {"Boundary/Open": "right: 0; top: 0; back: 0; front: 0",
                            "Refinement/Goals": "boundary_fluxes"}, ranks=2)
        self.holds(run, "boundary_fluxes/ball", -exact / 4, 2e-3)

    def test_wires(self):
        keys = OPEN | void("a", "ball(-1, 0.2, 0.3)") | void("b", "ball(1, 0.2, 0.6)")
        exact = 2 * math.pi / math.acosh((4 - 0.09 - 0.36) / (2 * 0.3 * 0.6))
        run = self.solve(keys | {"Analysis/Conductance matrix": "a, b"})
        self.holds(run, "conductance_matrix/0/1", -exact, 1e-6)
        run = self.solve(keys | {"Boundary/Floating": "a: 3; b: -3"}, ranks=2)
        self.close(run.at("floating_values/a") - run.at("floating_values/b"),
                   3 / exact, 1.2e-6)
        for values in "a: 1; b: 0", "a: 1; b: -1":
            run = self.solve(keys | {"Boundary/Values": values}, status=2)
            self.assertRegex(run.stderr, "(?s)Boundary/Open.*no net flux")

    def test_uniform_fields(self):
        run = self.solve({"Interface/Level set": "ball(0.1, 0, 0.4)",
                          "Inside/Conductivity": 5,
                          "Boundary/Open": "all: 7 + 3*x - 4*y"})
        self.holds(run, "interfaces/0/max_field_inside", 5 / 3, 5e-5)
        self.assertIsNone(run.at("materials/outside/max_u"))

        run = self.solve(AXIAL | void("boss", "ball(0, 0, 1)") | corners("0, 0", "2, 2")
                         | {"Boundary/Values": "boss: 0; bottom: 0",
                            "Boundary/Open": "all: -y"})
        self.assertEqual(run.warnings, [])
        self.holds(run, "interfaces/0/max_field_outside", 3, 5e-5)
        self.holds(run, "boundary_fluxes/boss", -3 * math.pi, 1.5e-4)
        self.assertRegex(run.stdout, "through bottom +infinite")

        run = self.solve({"Dimension": 3, "Interface/Level set": "ball(0, 0, 0, 1)",
                          "Inside/Conductivity": 4, "Boundary/Open": "all: x + z"})
        self.holds(run, "interfaces/0/max_field_inside", 0.5**0.5, 1.5e-3)

    def test_a_heated_spot_on_a_half_space(self):
        run = self.solve(AXIAL | corners("0, -1", "1, 0") | {
            "Outside/Conductivity": 150, "Surface spot/Region": "x - 0.2",
            "Boundary/Fluxes": "spot: -3000", "Boundary/Open": "right: 20; bottom: 20"})
        self.holds(run, "materials/outside/max_u", 20 + 3000 * 0.2 / 150, 8e-6)

    def test_a_cooled_surface_takes_up_all_heat(self):
        # The heat spreads over k/h = 15 m, round a spot of 50 microns.
        run = self.solve(AXIAL | corners("0, -2e-4", "2e-4, 0") | {
            "Outside/Conductivity": 150, "Surface spot/Region": "x - 5e-5",
            "Boundary/Floating": "spot: 1", "Boundary/Transfer": "top: 10, 293",
            "Boundary/Open": "all: 293"})
        self.close(run.at("boundary_fluxes/top"), 1, 4e-6)
        self.holds(run, "materials/outside/max_u", 293 + 1 / (4 * 150 * 5e-5), 7e-5)

    def test_a_sphere_in_perfused_tissue(self):
        run = self.solve(AXIAL | void("ball", "ball(0, 0, 0.002)") | {
            "Outside/Conductivity": 0.5, "Outside/Reaction": 2e4,
            "Outside/Source": "2e4*310", "Boundary/Values": "ball: 330",
            "Boundary/Open": "all: 310"})
        self.close(run.at("boundary_fluxes/ball"), -4 * math.pi * 0.02 * 1.4, 1.5e-4)
        self.assertEqual(run.at("boundary_fluxes/open"), 0)

    def test_a_ground_plane_as_a_terminal(self):
        run = self.solve(OPEN | void("wire", "ball(0, 8, 0.01)")
                         | corners("-5, 0", "5, 9")
                         | {"Analysis/Conductance matrix": "wire, bottom"})
        self.holds(run, "conductance_matrix/1/1", 2 * math.pi / math.acosh(800), 2.5e-5)

    def test_the_energy_in_time(self):
        keys = AXIAL | {"Material core/Region": "ball(0, 0, 1e-4)",
                        "Material core/Power": 1e-3, "Material core/Initial value": 293,
                        "Boundary/Open": "all: 293", "Time/End": 1e-6}
        self.assertIn("Initial value is 0", self.solve(keys, status=2).stderr)
        run = self.solve(keys | {"Outside/Initial value": 293})
        self.holds(run, "time/stored_energy", 1e-9, 1.2e-6)
        self.close(run.at("materials/outside/mean_u"), 293, 6e-12)

    def test_a_grating(self):
        # Thin wires at a pitch p shield as if the plane lay further off.
        run = self.solve(void("wire", "ball(0, 0, 0.01)")
                         | corners("-0.5, -1", "0.5, 1")
                         | {"Boundary/Periodic": "x", "Boundary/Open": "top: 0",
                            "Boundary/Values": "bottom: 0",
                            "Analysis/Conductance matrix": "wire"})
        self.holds(run, "conductance_matrix/0/0",
                   1 / (1 + math.log(1 / (0.02 * math.pi)) / (2 * math.pi)), 3e-4)

    def test_a_law_of_u(self):
        # With β = 1 + u, the function u + u²/2 is harmonic.
        run = self.solve(AXIAL | OPEN | void("ball", "ball(0, 0, 1)") | {
            "Outside/Conductivity": "1 + u", "Boundary/Values": "ball: 2"})
        self.holds(run, "boundary_fluxes/ball", -16 * math.pi, 8e-5)

    def test_in_time(self):
        run = self.solve({
            "Dimension": 1, "Interface/Level set": "x", "Inside/Conductivity": 9,
            "Inside/Initial value": 100, "Boundary/Open": "left: 100; right: 0",
            "Time/End": 50, "Analysis/Probes": 5})
        self.holds(run, "probes/0/u", 75 * math.erfc(5 / (2 * 50**0.5)), 4e-5)

    def test_mistakes(self):
        keys = AXIAL | OPEN | void("ball", "ball(0, 0, 0.5)") | {
            "Boundary/Values": "ball: 1"}
        for more, words in (
                ({"Boundary/Open": "all: y^2"}, "constant or linear"),
                ({"Boundary/Open": "all: x"}, "follow the axis"),
                ({"Boundary/Open": "all: 0; top: 1"}, "the same formula"),
                ({"Boundary/Open": "ball: 0", "Boundary/Values": ""}, "Only a face"),
                ({"Boundary/Values": "ball: 1; bottom: 2"}, "does not settle"),
                ({"Outside/Source": 1}, "does not settle"),
                ({"Boundary/Open": "right: 0"}, "does not settle"),
                ({"Boundary/Open": "all: y", "Material glass/Region": "y + 0.7",
                  "Material glass/Conductivity": 3}, "does not settle"),
                ({"Domain/Shape": "ball"}, "needs a box")):
            self.assertRegex(self.solve(keys | more, status=2).stderr,
                             f"(?s)Boundary/Open.*{words}")
        run = self.solve(keys | void("ball", "x^2 + y^2 - 4"), status=2)
        self.assertIn("beyond an open face", run.stderr)
