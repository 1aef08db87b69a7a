"""The files of a run in time."""

import subprocess
import time
from xml.etree import ElementTree

from runs import ProgramTest, Run

KEYS = {"Interface/Level set": "ball(0, 0, 0.5)", "Inside/Conductivity": 5,
        "Inside/Initial value": 1, "Boundary/Values": "all: 0",
        "Domain/Cells": 32, "Time/End": 0.1, "Time/Step": 0.01,
        "Analysis/Probes": "0.51, 0.05; 0.9, 0.9",
        "Output/Formats": "csv, vtu, html"}


class Series(ProgramTest):
    def test_indexes_and_report(self):
        for ranks in (1, 2):
            run = self.solve(KEYS | {"Time/Outputs": "0.05, 0"}, ranks=ranks)
            for stem in ("solution", "interface"):
                sets = list(ElementTree.parse(run.folder / f"{stem}.pvd")
                            .iter("DataSet"))
                self.assertEqual([float(s.get("timestep")) for s in sets],
                                 [0, 0.05, 0.1])
                for entry in sets:
                    self.assertTrue((run.folder / entry.get("file")).exists())
            self.assertIn("The total fluxes",
                          (run.folder / "report.html").read_text("utf-8"))

    def test_last_row_is_the_summary(self):
        run = self.solve(KEYS)
        history = run.history
        self.assertEqual(history.pop("t")[-1], 0.1)
        for path, values in history.items():
            self.assertEqual(values[-1], run.at(path), path)

    def test_probes_are_recovered_at_every_step(self):
        plain = self.solve(KEYS).history
        full = self.solve(KEYS | {"Time/Outputs": 0.05}).history
        for column, tolerance in (("probes/0/flux/0", 3e-7),
                                  ("probes/1/flux/1", 1e-11)):
            self.close(plain[column][4], full[column][4], tolerance)

    def test_interrupt_keeps_the_history(self):
        command, folder = self.command(KEYS | {"Time/Step": 1e-7})
        file = folder / "history.csv"
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            while process.poll() is None and not (
                    file.exists() and file.read_text().count("\n") > 5):
                time.sleep(0.05)
            process.kill()
        self.close(Run(process, folder).history["t"][4], 5e-7, 1e-9)

    def test_only_results_are_replaced(self):
        folder = self.scratch / "shared"
        steady = {"Boundary/Values": "all: 0", "Domain/Cells": 2}
        self.solve(steady, folder=folder)
        (folder / "history.csv").write_text("mine")
        self.solve(steady, folder=folder)
        self.assertEqual((folder / "history.csv").read_text(), "mine")
        self.solve(KEYS, folder=folder)
        self.assertEqual((folder / "history.csv.bak").read_text(), "mine")
        (folder / "interface-2024.csv").write_text("mine")
        (folder / "report.html").write_text("mine")
        self.solve(steady, folder=folder)
        self.assertEqual(sorted(file.name for file in folder.iterdir()), [
            "history.csv.bak", "interface-2024.csv", "interface.csv",
            "parameters.prm", "report.html.bak", "summary.json"])

    def test_outputs_close_together(self):
        run = self.solve(KEYS | {"Time/Outputs": "0.05, 0.0500000001",
                                 "Domain/Cells": 8})
        self.assertEqual(run.last["time"]["steps"], 11)
