"""Cases from Python, against exact solutions and against the program."""

import dataclasses
import json
import math
import os
import pickle
import re
import unittest
import unittest.mock
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from support import BUILD, ROOT, ModuleTest, flux_in_slabs, slabs

import interflux
from interflux import (Analysis, Boundary, Case, Contact, Domain, InputError, Material,
                       Refinement, Surface, Time, Triangles, solve)


class Solutions(ModuleTest):
    def test_slabs_and_nothing_is_written(self):
        case = slabs()
        result, flux = solve(case), flux_in_slabs()
        self.assertAlmostEqual(result.answers["boundary_fluxes"]["right"], flux / 2, 9)
        self.assertLess(result.errors["boundary_fluxes"]["right"], 1e-6)
        assert_allclose(result.interface["x"], 0.3)
        assert_allclose(result.interface["flux_outside_x"], flux)

        u, fluxes = result.evaluate([[[0.1, 0.2], [1, 0.5]], [[2, 0], [np.nan, 0]]])
        assert_allclose(u, [[1 - 0.05 * flux, 0], [np.nan] * 2], atol=1e-9)
        assert_allclose(fluxes[0], [[flux, 0]] * 2, atol=1e-8)
        self.assertIn("Flux out through right", str(result))
        self.assertEqual(case, slabs())
        self.assertEqual(list(self.scratch.iterdir()), [])

    def test_a_definition_reaches_every_number_of_a_file(self):
        case = slabs(analysis=Analysis(probes=[("L/2", 0.1)]))
        Path("a.prm").write_text(case.to_prm())
        case = Case.from_prm("a.prm")
        case.definitions["L"] = np.float32(4)
        result = solve(case)
        self.assertEqual(result.case.domain.upper_corner, ["L", 0.5])
        self.assertEqual(result.used.domain.upper_corner, [4, 0.5])
        self.assertAlmostEqual(
            result.answers["probes"][0]["u"], flux_in_slabs(length=4) * 2 / 50, 9)

    def test_a_sweep_and_a_derivative(self):
        case = slabs(analysis=Analysis(derivatives="a"))
        for conductivity in 2, lambda x: 2:
            case.inside.conductivity = conductivity
            table = interflux.sweep(case, {"a": np.array([0.2, 0.6])})
            flux = flux_in_slabs(table["a"])
            assert_allclose(table["boundary_fluxes/right"], flux / 2, rtol=1e-11)
            assert_allclose(table["derivatives/a/boundary_fluxes/right"],
                            -0.24 * flux**2, rtol=1e-7)
        self.assertEqual(list(self.scratch.iterdir()), [])

    def test_functions(self):
        # With β = 1 + u, the function u + u²/2 is linear in x.
        case = slabs()
        case.interface.level_set = lambda x: x - 0.3
        case.inside = case.outside = Material(conductivity=lambda u, k=1: k + u)
        self.assertAlmostEqual(solve(case).answers["boundary_fluxes"]["right"], 0.75, 6)

        case.outside = Material(source=lambda x: 1 / 0)
        with self.assertRaisesRegex(interflux.ComputationError, "ZeroDivisionError"):
            solve(case)

    def test_fields_are_refused_once_a_function_has_changed(self):
        case, k = slabs(), 2
        case.inside.conductivity = lambda x: k
        result = solve(case)
        k = 3
        with self.assertRaisesRegex(InputError, "gives 3 where it gave 2"):
            result.evaluate((0.1, 0.1))
        k = 2
        self.assertAlmostEqual(result.evaluate((0.1, 0.1)).flux[0], flux_in_slabs(), 9)

    def test_a_function_that_calls_the_module_is_refused(self):
        case = slabs()
        first = solve(case)
        for source in (lambda x, y: first.evaluate((x, y)).u,
                       lambda x: len(solve(slabs()).warnings)):
            case.inside.source = source
            with self.assertRaisesRegex(interflux.ComputationError, "neither solve"):
                solve(case)

    def test_triangles_and_names_with_separators(self):
        corners = [(x, y, z) for x in (0, 2) for y in (0, 1) for z in (0, 1)]
        sides = ((0, 1, 3, 2), (4, 5, 7, 6), (0, 1, 5, 4), (2, 3, 7, 6), (0, 2, 6, 4),
                 (1, 3, 7, 5))
        faces = [face for a, b, c, d in sides for face in ((a, b, c), (a, c, d))]
        hot, cold = "hot: 1; end", "cold, #2"
        listing = interflux.list_part(Triangles(corners, faces))
        first, last = (
            int(re.search(rf"Face (\d): .* area 1, centre \({x},", listing)[1])
            for x in (0, 2))
        case = Case(
            dimension=3,
            outside=Material(conductivity=0),
            materials={"bar": Material(file=Triangles(corners, faces), scale=2,
                                       conductivity=np.diag([3, 1, 1]))},
            surfaces={hot: Surface(faces=[first]), cold: Surface(faces=last)},
            analysis=Analysis(conductance_matrix=[hot, cold]))
        result = solve(case)
        assert_allclose(result.conductance_matrix, [[3, -3], [-3, 3]], rtol=1e-6)
        assert_allclose([result.fields[name].evaluate((1, 1, 1)).u
                         for name in (hot, cold)], [0.75, 0.25], rtol=1e-6)

        case.materials["bar"].file = None
        Path("a.prm").write_text(case.to_prm())
        self.assertEqual(Case.from_prm("a.prm").to_prm(), case.to_prm())

    def test_fields_at_each_time(self):
        result = solve(Case(
            dimension=1,
            domain=Domain(lower_corner=0, upper_corner="pi"),
            outside=Material(initial_value="sin(x)"),
            boundary=Boundary(values={("left", "right"): 0}),
            time=Time(end=1, outputs=np.array([0, 0.25]))))
        self.assertEqual(list(result.fields), [0, 0.25, 1])
        x = np.linspace(0, np.pi, 7)
        for t, fields in result.fields.items():
            assert_allclose(fields.evaluate(x).u, np.exp(-t) * np.sin(x), atol=1e-4)
        assert_array_equal(result.evaluate(x).u, result.fields[1].evaluate(x).u)
        assert_allclose(result.history["boundary_fluxes/left"],
                        np.exp(-result.history["t"]), rtol=1e-3)


class Files(ModuleTest):
    def test_every_key_is_an_attribute_with_its_default(self):
        named = Case(materials={"NAME": Material()}, surfaces={"NAME": Surface()},
                     contacts={("FIRST", "SECOND"): Contact()})
        template = self.command(BUILD / "interflux", "--template")
        template = re.sub(r"(?m)^# +(set .*=.*|subsection .*|end)$", r"\1", template)
        Path("a.prm").write_text(template)
        self.assertEqual(Case.from_prm("a.prm").to_prm(), named.to_prm())

        sections = [getattr(named, field.name) for field in dataclasses.fields(named)]
        sections += [Material(), Surface(), Contact()]
        n_attributes = sum(len(dataclasses.fields(section)) for section in sections
                           if dataclasses.is_dataclass(section))
        # The top level has two keys, and Inside and Outside have no six for a region.
        n_keys = len(re.findall("(?m)^ *set ", template))
        self.assertEqual(n_attributes + 2 - 12, n_keys)

    def test_every_file_of_the_project_survives_the_way_through_python(self):
        for file in [*ROOT.glob("prm/*/*.prm"), *ROOT.glob("tests/regression/*.prm")]:
            with self.subTest(file.name):
                case = Case.from_prm(file)
                Path("a.prm").write_text(case.to_prm())
                self.assertEqual(Case.from_prm("a.prm"), case)
                self.assertEqual(pickle.loads(pickle.dumps(case)), case)

    def test_written_files_are_the_programs(self):
        in_time = slabs(time=Time(end=0.01, outputs=[0, 0.005]))
        in_time.domain.cells = 8
        in_time.refinement.cycles = 2
        in_time.boundary.values["left"] = "t"
        Path("time.prm").write_text(in_time.to_prm())
        for file in ("time.prm", ROOT / "prm/examples/fibre-composite.prm",
                     ROOT / "prm/examples/scan.prm"):
            with self.subTest(file):
                theirs, ours = Path(Path(file).stem), Path(Path(file).stem + "-python")
                self.command(BUILD / "interflux", file, "--output", theirs)
                result = self.solve_without_warnings(Case.from_prm(file))
                result.write(ours)
                self.assert_same_files(ours, theirs)
                self.assertEqual(result.report(), (ours / "report.html").read_text())
                table = np.genfromtxt(theirs / "interface.csv", delimiter=",",
                                      names=True)
                self.assertEqual(tuple(result.interface), table.dtype.names)
                for name, column in result.interface.items():
                    assert_allclose(column, table[name], rtol=2e-7, atol=1e-30)

    @staticmethod
    def solve_without_warnings(case):
        with unittest.mock.patch("warnings.warn"):
            return solve(case)

    def assert_same_files(self, ours, theirs):
        names = sorted(file.name for file in theirs.iterdir())
        self.assertEqual(sorted(file.name for file in ours.iterdir()), names)
        # Two processes differ by round-off, which also changes what compresses.
        for name in names:
            files = ours / name, theirs / name
            if name == "summary.json":
                first, second = (json.loads(file.read_bytes())["cycles"]
                                 for file in files)
                self.assertEqual(len(first), len(second))
                self.assertEqual(first[-1].keys(), second[-1].keys())
                self.assertAlmostEqual(first[-1]["interfaces"][0]["max_flux"],
                                       second[-1]["interfaces"][0]["max_flux"], 10)
            elif name == "parameters.prm":
                self.assertEqual(*(re.sub("Directory = .*", "", file.read_text())
                                   for file in files))
            elif name.endswith(".csv"):
                assert_allclose(*(np.loadtxt(file, delimiter=",", skiprows=1)
                                  for file in files), atol=1e-10)
            else:
                assert_allclose(*(file.stat().st_size for file in files), rtol=0.01)


class Mistakes(ModuleTest):
    def test_messages_name_the_key_and_the_cause(self):
        for section, name, value, words in (
            ("inside", "conductivity", -1, "Inside/Conductivity"),
            ("inside", "conductivity", math.nan, "Inside/Conductivity: 'nan' is not"),
            ("inside", "conductivity", [1, 2, 3], "1 or 2 or 4"),
            ("inside", "conductivity", None, "value is missing"),
            ("inside", "conductivity", 1j, "'1j' is not allowed"),
            ("inside", "source", "r", "Inside/Source: The name 'r' is unknown"),
            ("inside", "source", lambda r: r, "argument 'r'"),
            ("inside", "reaction", lambda u: u, "Inside/Reaction: 'u' exists only"),
            ("inside", "source", lambda nx: nx, "Inside/Source: 'nx' exists only"),
            ("inside", "source", lambda z: z, "'z' does not exist in 2D"),
            ("inside", "conductivity", np.poly1d([1, 2]), "lambda u: f(u)"),
            ("analysis", "probes", zip([0], [0]), "read only once"),
            (None, "materials", {"a": Material(region="x"), "A": Material(region="y")},
             "letter case does not count"),
            ("inside", "region", "x", "case.inside takes no region"),
            ("domain", "cells", 2.5, "Domain/Cells: 2.5 is not allowed"),
            ("domain", "shape", "bal", "Did you mean 'ball'"),
            ("domain", "upper_corner", (1, 2, 3), "Dimension is 2"),
            ("interface", "file", np.zeros((2, 2, 2, 2)), "axes z, y, x"),
            ("interface", "file", "missing.tif", "does not exist"),
            ("boundary", "fluxes", {"botom": 1}, "Did you mean 'bottom'"),
            ("boundary", "transfer", {"top": 1}, "Boundary/Transfer"),
            ("analysis", "probes", [(5, 0)], "outside the domain"),
            (None, "dimension", 4, "Dimension: 4 is not allowed"),
            (None, "materials", {"a": {}}, "must be a Material"),
            (None, "contacts", {"a": Contact()}, "names of two materials"),
            (None, "time", 3, "must be a Time"),
        ):
            case = slabs()
            setattr(getattr(case, section) if section else case, name, value)
            with self.subTest(name=name, value=value):
                with self.assertRaisesRegex(InputError, re.escape(words)):
                    solve(case)

    def test_a_misspelt_attribute_is_refused(self):
        with self.assertRaises(AttributeError):
            slabs().inside.conductivty = 3

    def test_the_line_is_named_while_the_value_is_the_files(self):
        Path("a.prm").write_text("\nset Boundary/Values = botom: 1")
        case = Case.from_prm("a.prm")
        with self.assertRaisesRegex(InputError, "^a.prm:2: Boundary/Values: "):
            interflux.validate(case)
        case.boundary.values = {"lft": 1}
        with self.assertRaisesRegex(InputError, "^a.prm: Boundary/Values: "):
            interflux.validate(case)

    def test_warnings_point_at_the_caller(self):
        case = slabs()
        case.domain.radius = 2
        with self.assertWarnsRegex(interflux.InterfluxWarning, "no effect") as caught:
            solve(case)
        self.assertEqual(caught.filename, __file__)

    def test_a_missed_tolerance_keeps_the_result(self):
        case = slabs(refinement=Refinement(tolerance=1e-12, maximum_unknowns=2000))
        case.interface.level_set = "ball(0.5, 0.25, 0.2)"
        with self.assertRaisesRegex(interflux.ComputationError, "olerance") as caught:
            solve(case)
        self.assertLess(caught.exception.result.answers["boundary_fluxes"]["left"], 0)
        self.assertEqual(pickle.loads(pickle.dumps(caught.exception)).args,
                         caught.exception.args)


if __name__ == "__main__":
    # Threads add in any order, and the files are compared bit for bit.
    os.environ["DEAL_II_NUM_THREADS"] = "1"
    unittest.main()
