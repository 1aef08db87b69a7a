"""Definitions from the command line, sweeps, and derivatives from whole runs."""

import csv
import math
import signal
import subprocess

from runs import ProgramTest

SLABS = {"Definitions": "a = 0.3; k = 2; L = 2*a + 1", "Domain/Lower corner": "0, 0",
         "Domain/Upper corner": "L, 1", "Interface/Level set": "x - a",
         "Inside/Conductivity": "k", "Boundary/Values": "left: 1; right: 0"}
CABLE = {"Definitions": "a = 0.25; d = 0.4; k = 3", "Outside/Conductivity": 0,
         "Material oil/Region": "ball(0, 0, 1)", "Material oil/Conductivity": "k",
         "Material wire/Region": "ball(d, 0, a)", "Material wire/Conductivity": 0,
         "Analysis/Conductance matrix": "wire, outside"}
# A formula with jumps that are not cut leaves a steady linear problem to whole runs.
BY_RUNS = {"Material oil/Conductivity": "k + 1e-30*floor(1e4*x)"}


def flux_in_slabs(a=0.3, k=2):
    return 1 / (a / k + a + 1)


def capacitance(a=0.25, d=0.4, k=3):
    return 2 * math.pi * k / math.acosh((a * a + 1 - d * d) / (2 * a))


def slope(function, name, value):
    return (function(**{name: value + 1e-6}) - function(**{name: value - 1e-6})) / 2e-6


def rows_in(folder):
    with open(folder / "sweep.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


class Loops(ProgramTest):
    def test_define(self):
        command, folder = self.command(SLABS | {"Analysis/Sweep": "k: 2"})
        subprocess.run([*command, "--define", "a=1/2"], check=True, capture_output=True)
        self.close(float(rows_in(folder)[0]["boundary_fluxes/right"]),
                   flux_in_slabs(a=0.5), 1e-12)
        for text, words in ("b=1", "not in Definitions"), ("a", "its value"):
            process = subprocess.run([*command, "--define", text], capture_output=True,
                                     text=True)
            self.assertEqual(process.returncode, 2)
            self.assertIn(words, process.stderr)

    def test_a_failed_point_ends_only_its_row(self):
        for ranks in 1, 2:
            run = self.solve(SLABS | {"Analysis/Sweep": "a: 0.2, 0.6; k: 1, -1, 5",
                                      "Output/Formats": "html"}, status=1, ranks=ranks)
            rows = rows_in(run.folder)
            self.assertEqual([row["status"] for row in rows], list("020020"))
            self.assertRegex(run.stderr, "At a = 0.2, k = -1: .*Inside/Conductivity")
            for row in rows:
                if row["status"] == "0":
                    self.assertAlmostEqual(
                        float(row["boundary_fluxes/right"]),
                        flux_in_slabs(float(row["a"]), float(row["k"])), 11)
            self.assertIn("<svg", (run.folder / "report.html").read_text())

    def test_an_interrupt_keeps_the_rows(self):
        values = ", ".join(map(str, range(1, 2000)))
        command, folder = self.command(SLABS | {"Analysis/Sweep": f"k: {values}"})
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            next(line for line in process.stdout if line.startswith("3 of"))
            process.send_signal(signal.SIGINT)
        self.assertTrue(3 <= len(rows_in(folder)) < 1999)

    def test_derivatives_of_a_capacitance(self):
        run = self.solve(CABLE | BY_RUNS | {"Analysis/Derivatives": "a, d, k"})
        for name, value, bound in ("a", 0.25, 2e-8), ("d", 0.4, 1e-7), ("k", 3, 5e-11):
            self.holds(run, f"derivatives/{name}/conductance_matrix/0/0",
                       slope(capacitance, name, value), bound)
        self.assertIn("Runs for", run.stdout)
        self.assertIn("d/da of conductance_matrix/0/0", run.stdout)

    def test_a_narrow_gap_shrinks_the_step(self):
        run = self.solve(CABLE | BY_RUNS | {
            "Definitions": "a = 0.25; d = 0.74; k = 3", "Analysis/Derivatives": "d"})
        self.holds(run, "derivatives/d/conductance_matrix/0/0",
                   slope(capacitance, "d", 0.74), 1e-7)

    def test_a_limit_is_approached_from_one_side(self):
        run = self.solve(SLABS | {
            "Definitions": "a = 0.3; k = 2; L = 1.6; R = 0",
            "Flux recovery/Method": "none",
            "Interface/Resistance": "R", "Analysis/Derivatives": "R"}, ranks=2)
        self.holds(run, "derivatives/R/boundary_fluxes/right",
                   -flux_in_slabs()**2, 1.3e-7)

    def test_in_time_and_in_a_sweep(self):
        run = self.solve({
            "Dimension": 1, "Definitions": "k = 1", "Outside/Conductivity": "k",
            "Outside/Initial value": "cos(pi*x/2)", "Boundary/Values": "all: 0",
            "Time/End": 0.5, "Analysis/Probes": 0, "Analysis/Derivatives": "k",
            "Analysis/Sweep": "k: 1, 2"})
        rate = math.pi**2 / 8
        for row in rows_in(run.folder):
            self.close(float(row["derivatives/k/probes/0/u"]),
                       -rate * math.exp(-rate * float(row["k"])), 1.2e-5)

    def test_what_has_no_derivative(self):
        run = self.solve(SLABS | {"Inside/Conductivity": "1 + abs(k - 2)",
                                  "Analysis/Derivatives": "k"})
        slopes = run.at("derivatives/k") or {}
        self.assertNotIn("right", slopes.get("boundary_fluxes", {}))
        self.assertRegex(run.stderr, "kink or a jump")
        for keys, words in (
                ({"Analysis/Derivatives": "b"}, "not in Definitions"),
                ({"Definitions": "a = 0.3; L = 1; k = 1 + x"}, "depends on a variable"),
                ({"Domain/Cells": "4*k"}, "Domain/Cells")):
            run = self.solve(SLABS | {"Analysis/Derivatives": "k"} | keys, status=2)
            self.assertRegex(run.stderr, f"(?s)Analysis/Derivatives.*{words}")
