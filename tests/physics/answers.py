"""Each answer's estimate, and what the terminal says of it."""

import math
import re
import statistics
from random import Random

from families import FAMILIES
from runs import ProgramTest

PLATES = {"Boundary/Values": "left: 1; right: 0"}


def mean(a, b):
    """The arithmetic-geometric mean."""
    for _ in range(10):
        a, b = (a + b) / 2, math.sqrt(a * b)
    return a


class Estimates(ProgramTest):
    def test_seeded_families(self):
        ratios, large = [], []
        for family in FAMILIES:
            for seed in range(2 if family is FAMILIES[-1] else 6):
                keys, exact = family(Random(f"{family.__name__} {seed}"))
                run = self.solve(keys | {"Output/Formats": ""})
                self.assertEqual(run.warnings, [], keys)
                for path, value in exact.items():
                    error = max(abs(run.at(path) - value), 1e-14)
                    estimate = run.at("estimated_errors/" + path)
                    scale = max(abs(number) for other, number in exact.items()
                                if other[:-1] == path[:-1])
                    ratios.append(estimate / error)
                    if max(error, estimate) > 1e-4 * scale:
                        large.append(ratios[-1])
                    if self.shows_figures:
                        print(family.__name__, seed, path,
                              f"{error / scale:.1e} {ratios[-1]:.2g}")
                    with self.subTest(keys=keys, path=path):
                        self.assertGreater(ratios[-1], 0.5)
        self.below(sum(ratio < 1 for ratio in ratios) / len(ratios), 0.05)
        self.below(statistics.median(large), 10)


class Answers(ProgramTest):
    def test_terminal_has_no_digit_beyond_the_error(self):
        run = self.solve({"Outside/Reaction": 1e4, "Boundary/Values": "left: 1"})
        value, error = re.search(r"through left +(\S+) ± (\S+)", run.stdout).groups()
        self.assertEqual(len(value.partition(".")[2]), len(error.partition(".")[2]))
        self.assertEqual(len(error.strip("0.")), 1)
        self.below(abs(float(value) + 200), float(error))
        self.assertGreaterEqual(
            float(error), run.at("estimated_errors/boundary_fluxes/left"))

    def test_many_materials_stay_short(self):
        keys = {}
        for k in range(60):
            keys[f"Material m{k}/Region"] = f"{k / 31 - 0.97} - x"
            keys[f"Material m{k}/Conductivity"] = 1 + k % 2
        run = self.solve(keys | PLATES | {"Dimension": 1})
        self.assertEqual(len(run.at("estimated_errors/materials")), 61)
        self.below(run.stdout.count("\n"), 60)

    def test_goals(self):
        keys = PLATES | {"Material far/Region": "ball(0.5, 0, 0.2)",
                         "Material far/Conductivity": 10,
                         "Refinement/Tolerance": 1e-7}
        everything = self.solve(keys)
        one = self.solve(keys | {"Refinement/Goals": "boundary_fluxes/left"})
        self.assertLess(one.last["dofs"], everything.last["dofs"])
        self.below(one.at("estimated_errors/boundary_fluxes/left"), 1e-7)
        wrong = self.solve(keys | {"Refinement/Goals": "materials/fra"}, status=2)
        self.assertIn("Goals", wrong.stderr)

    def test_total_is_infinite_where_values_meet(self):
        for keys, infinite, finite in (
            ({"Boundary/Values": "top: 1; left, right, bottom: 0"},
             ("top", "left"), "bottom"),
            ({"Material pad/Region": "ball(0, -1, 0.3)",
              "Material pad/Conductivity": 0,
              "Boundary/Values": "pad: 1; bottom, top: 0"},
             ("pad", "bottom"), "top"),
            ({"Surface pad/Region": "ball(0.1, -1, 0.3)",
              "Boundary/Values": "pad: 1; bottom, top: 0"},
             ("pad", "bottom"), "top"),
        ):
            run = self.solve(keys)
            errors = run.at("estimated_errors/boundary_fluxes")
            self.assertEqual([errors[name] for name in infinite], [None, None])
            self.below(errors[finite], 1e-3 * abs(run.at("boundary_fluxes")[finite]))
            self.assertIn("infinite", run.stdout)
            self.assertEqual(run.warnings, [])

    def test_electrodes_that_touch(self):
        for a, b, do_touch in (
            ("ball(-0.2, 0.1, 0.3)", "ball(0.3, 0.1, 0.2)", True),
            ("box(-0.5, -0.2, 0.1, 0.2)", "box(0.1, -0.2, 0.6, 0.2)", True),
            ("box(-0.5, -0.2, 0.1, 0.2)", "box(0.1, -0.1, 0.6, 0.1)", True),
            ("box(-0.5, -0.2, 0.1, 0.2)", "box(0.101, -0.1, 0.6, 0.1)", False),
        ):
            run = self.solve({
                "Material a/Region": a, "Material a/Conductivity": 0,
                "Material b/Region": b, "Material b/Conductivity": 0,
                "Analysis/Conductance matrix": "a, b", "Output/Formats": "",
                "Refinement/Goals": "conductance_matrix"})
            self.assertEqual("infinite" in run.stdout, do_touch, b)

    def test_singular_and_benign_edges(self):
        block = {"Material block/Region": "box(-0.43, -0.31, 0.37, 0.29)"}
        cooled = {"Outside/Conductivity": 0, "Material block/Source": 1,
                  "Boundary/Transfer": "outside: 2, 0"}
        slant = {"Material block/Region": "x - 0.6*y - 0.1"}
        for keys, is_singular in (
            (block | PLATES | {"Material block/Conductivity": 10}, True),
            (block | PLATES | {"Material block/Conductivity": 0}, True),
            (slant | PLATES | {"Material block/Conductivity": 30}, True),
            (block | cooled, False),
        ):
            run = self.solve(keys)
            self.assertEqual(run.at("interfaces/0/is_singular"), is_singular, keys)
            self.assertEqual("unbounded at the edge" in run.stdout, is_singular)
            self.assertEqual(run.warnings, [])

    def test_peak_on_a_benign_edge_meets_the_tolerance(self):
        """The flux of this harmonic u is largest at a corner of the box."""
        for keys, tolerance, bound in (
            ({"Material a/Region": "box(0, 0, 1, 0.8)", "Refinement/Feature levels": 0,
              "Refinement/Tolerance": 1e-4}, 1e-4, 3e-5),
            ({"Material a/Region": "box(0, 0, 0, 1, 0.8, 0.2)", "Dimension": 3},
             5e-3, 2e-3),
        ):
            run = self.solve(keys | {
                "Outside/Conductivity": 0, "Output/Formats": "",
                "Boundary/Values": "outside: x^4 - 6*x^2*y^2 + y^4"})
            exact = 4 * math.hypot(1, 0.8)**3
            estimate = run.at("estimated_errors/interfaces/0/max_flux") / exact
            self.close(run.at("interfaces/0/max_flux"), exact, min(bound, estimate))
            self.below(estimate, tolerance)
            self.assertEqual(run.warnings, [])

    def test_thin_strip_between_two_planes(self):
        """Cohn's stripline, whose thickness adds to its width."""
        width, thickness = 0.7, 2e-4
        run = self.solve({
            "Dimension": 3, "Output/Formats": "",
            "Domain/Lower corner": "-4, 0, -0.5", "Domain/Upper corner": "4, 3, 0.5",
            "Material strip/Conductivity": 0, "Boundary/Values": "back, front: 0",
            "Material strip/Region": f"box({0.1 - width / 2}, -1, {-thickness / 2}, "
                                     f"{0.1 + width / 2}, 4, {thickness / 2})",
            "Analysis/Conductance matrix": "strip"})
        width += thickness / math.pi * (1 + math.log(2 / thickness))
        angle = math.pi * width / 2 / (1 - thickness)
        exact = 12 * mean(1, math.tanh(angle)) / mean(1, 1 / math.cosh(angle))
        self.close(run.at("conductance_matrix/0/0"), exact, 1.5e-3)
        self.below(abs(run.at("conductance_matrix/0/0") - exact),
                   run.at("estimated_errors/conductance_matrix/0/0"))
        self.assertEqual(run.warnings, [])

    def test_film_heater_in_a_wall(self):
        """A narrow strip of uniform flux on a slab, by its Fourier series."""
        half, width, height = 2e-3, 1.0, 0.2
        run = self.solve({
            "Dimension": 3, "Output/Formats": "", "Boundary/Values": "back: 0",
            "Domain/Lower corner": f"{-width}, 0, 0",
            "Domain/Upper corner": f"{width}, 1, {height}",
            "Material film/Region": f"box({-half}, -1, {height - 1e-5}, {half}, 2, 1)",
            "Material film/Power": 1, "Analysis/Probes": "0.5, 0.5, 0.1"})
        waves = [n * math.pi / width for n in range(1, 100000)]
        mean_u = height / (2 * width) - 1e-5 / (3 * half) + sum(
            math.tanh(k * height) / (k * width) * (math.sin(k * half) / (k * half))**2
            for k in waves)
        self.close(run.at("materials/film/mean_u"), mean_u, 6e-3)
        self.below(abs(run.at("materials/film/mean_u") - mean_u),
                   2 * run.at("estimated_errors/materials/film/mean_u"))
        self.assertEqual(run.warnings, [])

    def test_edge_hides_no_smooth_interface(self):
        """The bead lies in the zone round the wall's end, in a uniform field."""
        run = self.solve({
            "Domain/Cells": 8, "Boundary/Values": "all: x",
            "Refinement/Tolerance": 1e-5, "Refinement/Feature levels": 12,
            "Material wall/Region": "box(-2, -2, 0.1, 0.2)",
            "Material wall/Conductivity": 1 + 1e-9,
            "Material bead/Region": "ball(0.12, 0.22, 1e-4)",
            "Material bead/Conductivity": 10})
        bead = [pair["inside"] for pair in run.at("interfaces")].index("bead")
        self.close(run.at(f"interfaces/{bead}/max_flux"), 20 / 11, 5e-6)
        self.below(run.at(f"estimated_errors/interfaces/{bead}/max_flux"), 2e-5)

    def test_line_source_beyond_the_boundary(self):
        """The recovery leaves the flux no worse than it was."""
        for seed in range(8):
            random = Random(seed)
            radius, gap = random.uniform(0.8, 0.95), random.uniform(0.02, 0.1)
            ratio = random.choice((0.01, 0.1, 10, 100))
            run = self.solve({
                "Domain/Cells": 32, "Discretization/Degree": 4,
                "Definitions": f"a = {radius}; d = {1 + gap}; k = {ratio};"
                               " m = (1 - k)/(1 + k); near = log((x - d)^2 + y^2)",
                "Interface/Level set": "ball(0, 0, a)", "Inside/Conductivity": "k",
                "Inside/Exact solution": "(1 + m)*near - 2*m*log(d)",
                "Outside/Exact solution":
                    "near + m*log(((x - a^2/d)^2 + y^2)/(x^2 + y^2))"})
            self.below(run.flux_error(), 1.01 * run.at("errors/raw_flux"))

    def test_line_source_where_the_interface_meets_the_boundary(self):
        """Large patches that all reach the source must not pass for exact."""
        run = self.solve({
            "Domain/Cells": 32, "Discretization/Degree": 4,
            "Definitions": "a = 1.2; b = acos(1/a) + 0.1; d = 1.1/cos(b); m = -9/11;"
                           " X = cos(b)*x + sin(b)*y; Y = cos(b)*y - sin(b)*x;"
                           " near = log((X - d)^2 + Y^2)",
            "Interface/Level set": "ball(0, 0, a)", "Inside/Conductivity": 10,
            "Inside/Exact solution": "(1 + m)*near - 2*m*log(d)",
            "Outside/Exact solution":
                "near + m*log(((X - a^2/d)^2 + Y^2)/(x^2 + y^2))"})
        self.below(run.flux_error(), 8e-5)
        self.below(run.flux_error(), run.at("errors/raw_flux") / 2)

    def test_small_body(self):
        for region, bound in (("ball(0.13, 0.21, 2e-5)", 3e-6),
                              ("sqrt((x - 0.13)^2 + (y - 0.21)^2) - 2e-5", 8e-6)):
            run = self.solve({"Material a/Region": region,
                              "Material a/Conductivity": 10,
                              "Boundary/Values": "all: x"})
            self.close(run.at("peak_inside/flux"), 20 / 11, bound)
            self.assertEqual(run.warnings, [])

    def test_long_domain(self):
        run = self.solve({"Domain/Lower corner": "0, 0",
                          "Domain/Upper corner": "10000, 1",
                          "Outside/Reaction": 0.04, "Boundary/Values": "left: 1"})
        self.close(run.at("boundary_fluxes/left"), -0.2, 7e-6)

    def test_stack_of_films(self):
        keys = {}
        for k in range(50):
            keys[f"Material m{k}/Region"] = (
                f"box({0.13 + k * 1e-5}, -1, {0.13 + (k + 1) * 1e-5}, 1)")
            keys[f"Material m{k}/Conductivity"] = 1e-4 if k % 2 else 1
        run = self.solve(keys | PLATES)
        self.close(run.at("boundary_fluxes/right"), 2 / (4.5 - 25e-5), 1e-8)

    def test_shapes_that_touch(self):
        """Keller: swapping the axes and inverting the conductivities inverts
        the effective one."""
        for seed in range(8):
            random = Random(seed)
            x, y, r = (round(random.uniform(a, b), 2)
                       for a, b in ((-0.3, 0.3), (-0.2, 0.2), (0.15, 0.3)))
            other = (f"box({x - 0.4}, {y - r}, {x + r}, {y + 0.1})",
                     f"box({x - 0.4}, {y - r - 0.2}, {x + 0.3}, {y - r})",
                     f"ball({x + 0.6 * 0.1}, {y + 0.8 * 0.1}, {r + 0.1})",
                     f"ball({x + 0.6 * (r + 0.2)}, {y + 0.8 * (r + 0.2)}, 0.2)")
            power = random.choice((1, 2, 3))
            runs = [self.solve({
                "Material a/Region": other[seed % 4],
                "Material a/Conductivity": 10.0 ** (-sign * power),
                "Material b/Region": f"ball({x}, {y}, {r})",
                "Material b/Conductivity": 10.0 ** (sign * power),
                "Analysis/Effective conductivity": "plates",
                "Analysis/Directions": axis, "Output/Formats": "",
                "Refinement/Goals": "effective_conductivity",
            }) for sign, axis in ((1, "x"), (-1, "y"))]
            self.close(runs[0].at("effective_conductivity/0/0")
                       * runs[1].at("effective_conductivity/1/1"), 1,
                       5e-6 if seed % 4 < 2 else 3e-9)

    def test_first_grid_obeys_the_limit(self):
        run = self.solve(PLATES | {"Refinement/Maximum unknowns": 2000})
        self.assertLessEqual(run.last["dofs"], 2000)

    def test_ranks_agree(self):
        keys = {"Material a/Region": "box(-0.43, -0.31, 0.37, 0.29)",
                "Material a/Conductivity": 10, "Analysis/Probes": "0.5, 0.5",
                "Boundary/Values": "top: 1; left: 0", "Solver/Method": "multigrid"}
        one, two = self.solve(keys), self.solve(keys, ranks=2)
        self.assertEqual(one.last["dofs"], two.last["dofs"])
        self.close(two.at("estimated_errors/probes/0/u"),
                   one.at("estimated_errors/probes/0/u"), 1e-4)


class Data(ProgramTest):
    def test_layer_given_by_a_condition(self):
        for dim in (1, 2, 3):
            run = self.solve(PLATES | {
                "Dimension": dim, "Output/Formats": "csv, vtu, html",
                "Outside/Conductivity": "if(abs(x - 0.43) < 1e-4, 1e-4, 1)",
            } | ({"Domain/Cells": 4} if dim == 3 else {}))
            self.close(run.at("boundary_fluxes/right"),
                       2 ** (dim - 1) / (4 - 2e-4), 3e-8)
            self.assertEqual(run.at("interfaces"), [])
            self.assertEqual(list(run.at("materials")), ["outside"])
            self.assertEqual(run.warnings, [])

    def test_condition_across_an_interface(self):
        run = self.solve(PLATES | {
            "Material a/Region": "y - 0.2",
            "Material a/Conductivity": "3*(x < 0.1 ? 1 : 5)",
            "Outside/Conductivity": "(x <= 0.1) + 5*(x > 0.1)"})
        self.close(run.at("boundary_fluxes/right"), 4.4 / 1.28, 1e-11)
        self.close(run.at("interfaces/0/measure"), 2, 1e-12)
        self.below(max(abs(y - 0.2) for y in run.table("interface.csv")["y"]), 7e-12)

    def test_periodic_laminate(self):
        run = self.solve({"Outside/Conductivity": "if(x < 0.3, 1, 10)",
                          "Analysis/Effective conductivity": "periodic"})
        self.close(run.at("effective_conductivity/0/0"), 2 / 1.37, 1e-11)
        self.close(run.at("effective_conductivity/1/1"), 8.3 / 2, 1e-11)

    def test_sources_have_their_power(self):
        spots = " + ".join(f"if(ball({k / 6 - 0.8}, {0.1 * (k % 3)}, 0.01) < 0, 1, 0)"
                           for k in range(10))
        for source, power, bound in (
            (spots, 1e-3 * math.pi, 2e-9),
            ("sqrt((x - 0.3)^2 + y^2) < 1e-4", 1e-8 * math.pi, 2e-7),
            ("max(0, 1 - abs(x - 0.3)/1e-3)", 2e-3, 3e-11),
            ("exp(-((x - 0.3)^2 + (y - 0.1)^2)/1e-5^2)", 1e-10 * math.pi, 1e-6),
            ("1 + 1e8*exp(-((x - 0.3)^2 + y^2)/1e-4^2)", 4 + math.pi, 9e-6),
        ):
            run = self.solve({"Outside/Source": source, "Boundary/Values": "left: 0"})
            self.close(run.at("boundary_fluxes/left"), power, bound)
            self.assertEqual(run.warnings, [], source)

    def test_fluxes_have_their_power(self):
        hole = {"Material hole/Region": "ball(0, 0, 0.5)",
                "Material hole/Conductivity": 0}
        for keys, power, bound in (
            ({"Boundary/Fluxes": "top: -if(abs(x - 0.345) < 1e-4, 1, 0)"}, 2e-4, 7e-8),
            ({"Boundary/Fluxes": "top: -exp(-(x - 0.345)^2/1e-4^2)"},
             1e-4 * math.sqrt(math.pi), 8e-7),
            (hole | {"Boundary/Fluxes": "hole: -(x > 0.3)"}, math.acos(0.6), 7e-11),
            (hole | {"Boundary/Fluxes": "hole: -exp(-y^2/1e-4^2)"},
             2e-4 * math.sqrt(math.pi), 3e-8),
        ):
            run = self.solve(keys | {"Boundary/Values": "bottom: 0"})
            self.close(run.at("boundary_fluxes/bottom"), power, bound)
            self.assertEqual(run.warnings, [], keys)

    def test_estimates_cover_awkward_sources(self):
        bell = "exp(-((x - 0.3)^2 + (y - 0.1)^2)/1e-6)"
        for dim, source, power in (
            (2, f"{bell} > 0.5", 1e-6 * math.pi * math.log(2)),
            (2, f"max(0, {bell} - 0.1)", 1e-6 * math.pi * (0.9 - 0.1 * math.log(10))),
            (2, "exp(-sqrt((x - 0.3)^2 + (y - 0.1)^2)/1e-3)", 2e-6 * math.pi),
            (1, "if(x > 0.3, exp(-(x - 0.3)/1e-5), 0)", 1e-5),
            (1, "exp(-abs(x - 0.3)/1e-4)", 2e-4),
        ):
            run = self.solve({"Dimension": dim, "Outside/Source": source,
                              "Boundary/Values": "left: 0"})
            estimate = run.at("estimated_errors/boundary_fluxes/left") / power
            self.close(run.at("boundary_fluxes/left"), power, 2 * estimate)
            self.below(estimate, 1e-3)
            self.assertEqual(run.warnings, [], source)

    def test_layers_given_by_floor(self):
        for dim in (1, 2):
            run = self.solve(PLATES | {
                "Dimension": dim,
                "Outside/Conductivity": "if(floor(10*x + 0.3) == 3, 1e-3, 1)"})
            self.close(run.at("boundary_fluxes/right"), dim / 101.9, 3e-12)

    def test_narrow_barrier(self):
        for dim, bound in (1, 1e-4), (2, 8e-7):
            run = self.solve(PLATES | {
                "Dimension": dim,
                "Outside/Conductivity": "1/(1 + 1e5*exp(-(x - 0.3)^2/1e-5^2))"})
            self.close(run.at("boundary_fluxes/right"),
                       dim / (2 + math.sqrt(math.pi)), bound)

    def test_smooth_layers_have_their_power(self):
        root = math.sqrt(math.pi)
        for keys, power, bound in (
            ({"Outside/Source": "(1 + y/2)*exp(-(x - 0.3)^2/1e-4^2)"},
             2e-4 * root, 4e-6),
            ({"Outside/Source": "exp(-(1 - y)/1e-6 - x^2/0.05^2)"}, 5e-8 * root, 1e-4),
            ({"Outside/Source": "if(x > 0.3, exp(-(x - 0.3)/1e-5), 0)"}, 2e-5, 1.5e-4),
            ({"Outside/Source": "exp(-(1 - z)/1e-5)", "Dimension": 3}, 4e-5, 1.5e-3),
            ({"Material a/Region": "y - 0.13", "Material a/Conductivity": 10,
              "Material a/Source": "exp((y - 0.13)/1e-5)"}, 2e-5, 1e-7),
        ):
            run = self.solve(keys | {"Boundary/Values": "left: 0"})
            self.close(run.at("boundary_fluxes/left"), power, bound)
            self.assertEqual(run.warnings, [], keys)

    def test_fixed_grid_warns_of_what_it_misses(self):
        run = self.solve({"Outside/Source": "exp(-((x - 0.3)^2 + y^2)/1e-8)",
                          "Boundary/Values": "left: 0", "Domain/Cells": 8})
        self.assertIn("Outside/Source", run.stderr)
