"""Limits, launchers and disks, as batch systems and containers have them."""

import os
import resource
import shlex
import subprocess
import unittest

from runs import ProgramTest

KEYS = {"Interface/Level set": "x - 0.2", "Inside/Conductivity": 3,
        "Boundary/Values": "left: 1; right: 0"}
FLUX = 2 / (1.2 / 3 + 0.8)
RUNAWAY = {"Dimension": 1, "Outside/Source": "exp(u)", "Time/End": 2}


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


class Machines(ProgramTest):
    @unittest.skipIf("SANITIZED" in os.environ, "Sanitizers need all addresses.")
    def test_any_limit_on_addresses_gives_the_answer_or_the_cause(self):
        statuses = []
        for megabytes in (*range(520, 1000, 40), *range(1500, 1800, 30)):
            def cap(limit=megabytes << 20):
                resource.setrlimit(resource.RLIMIT_AS, (limit, limit))

            command, _ = self.command(KEYS)
            process = subprocess.run(command, preexec_fn=cap, capture_output=True,
                                     text=True, timeout=60)
            statuses.append(process.returncode)
            # The loader's status 127 says that the libraries do not fit.
            if process.returncode not in (0, 127):
                self.assertIn(process.returncode, (1, 2), process.stderr)
                self.assertIn("memory", process.stderr)
        self.assertEqual(set(statuses[-10:]), {0})

    def test_shell_of_a_slurm_step(self):
        step = {"SLURM_STEP_ID": "0", "SLURM_STEPID": "0", "SLURM_JOBID": "7",
                "SLURM_JOB_ID": "7", "SLURM_NODELIST": "localhost"}
        for more in ({"SLURM_NTASKS": "1"},
                     {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1"}):
            run = self.solve(KEYS, env=os.environ | step | more)
            self.close(run.at("boundary_fluxes/right"), FLUX, 1e-10)

    def test_ranks_that_mpi_has_not_joined(self):
        run = self.solve(KEYS, status=2,
                         env=os.environ | {"PMI_RANK": "1", "PMI_SIZE": "2"})
        self.assertIn("has not joined", run.stderr)
        self.assertFalse(run.folder.exists())

    def test_ranks_that_do_not_share_the_directory(self):
        command, _ = self.command(KEYS, folder="o")
        for rank in "01":
            (self.scratch / rank / "o").mkdir(parents=True)
        script = 'cd "${OMPI_COMM_WORLD_RANK:-$PMI_RANK}" && exec "$@"'
        process = subprocess.run(
            [*shlex.split(self.launcher), "2", "sh", "-c", script, "sh", *command],
            cwd=self.scratch, stdin=subprocess.DEVNULL, capture_output=True, text=True,
            timeout=100)
        self.assertEqual(process.returncode, 2)
        self.assertIn("do not share", process.stderr)

    def test_failed_reruns_keep_the_earlier_results(self):
        def cap():
            resource.setrlimit(resource.RLIMIT_FSIZE, (8 << 20, 8 << 20))

        folder = self.solve(KEYS).folder
        earlier = contents(folder)
        run = self.solve(RUNAWAY, status=1, folder=folder)
        self.assertIn("still those of the run before", run.stderr)
        self.assertEqual(contents(folder), earlier)
        self.assertIn("history.csv", contents(folder / "unfinished"))

        large = KEYS | {"Domain/Cells": 500, "Output/Formats": "vtu",
                        "Discretization/Degree": 2, "Boundary/Values": "all: exp(x*y)"}
        run = self.solve(large, status=1, folder=folder, preexec_fn=cap)
        self.assertIn("Flux out through left", run.stdout)
        self.assertEqual(contents(folder), earlier)
        self.assertEqual(set(contents(folder / "unfinished")),
                         {"parameters.prm", "summary.json"})

        for ranks in (1, 2):
            run = self.solve(KEYS | {"Output/Formats": "", "Time/End": ranks},
                             folder=folder, ranks=ranks)
            self.assertEqual(sorted(os.listdir(folder)),
                             ["history.csv", "parameters.prm", "summary.json"])
            self.assertEqual(run.history["t"][-1], ranks)
