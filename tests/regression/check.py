"""Runs interflux on a .prm file and checks the statements about its results.

They are in the .output file, and in the comments of the .prm file.
"""

import argparse
import csv
import json
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

import expectations

RUN = re.compile(r"(?P<verb>run|repeat)( on (?P<ranks>\d+) ranks?)?(?P<rest> .*)?")


@dataclass
class Run:
    ranks: int
    arguments: list = field(default_factory=list)
    # Whether it reads the parameters.prm of the run before.
    repeats: bool = False
    statements: list = field(default_factory=list)


def read_lines(path):
    for line in map(str.strip, path.read_text(encoding="utf-8").splitlines()):
        if line.startswith("include "):
            yield from read_lines(path.parent / line.split(maxsplit=1)[1])
        elif line and not line.startswith("#"):
            yield line


def read_runs(path, ranks):
    runs = []
    for line in read_lines(path) if path else []:
        if match := RUN.fullmatch(line):
            arguments = shlex.split(match["rest"] or "")
            repeats = match["verb"] == "repeat"
            runs.append(Run(int(match["ranks"] or ranks), arguments, repeats))
        else:
            runs = runs or [Run(ranks)]
            runs[-1].statements.append(line)
    return runs or [Run(ranks)]


def read_results(process, folder):
    """Everything a statement can refer to."""
    results = {
        "status": process.returncode,
        "stdout": process.stdout,
        "stderr": process.stderr,
    }
    if (folder / "summary.json").exists():
        results |= json.loads((folder / "summary.json").read_bytes())
    for cycle in results.get("cycles", []):
        errors = cycle.get("errors", {})
        sides = [errors.get("flux_inside"), errors.get("flux_outside")]
        if None not in sides:
            errors["flux"] = max(sides)
    if (folder / "interface.csv").exists():
        with open(folder / "interface.csv", newline="") as file:
            results["interface"] = [
                {name: float(text) for name, text in row.items()}
                for row in csv.DictReader(file)
            ]
    return results


def execute(command, folder):
    print("$", shlex.join(map(str, command)), flush=True)
    process = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True,
        encoding="utf-8", errors="replace",
    )
    print(process.stdout + process.stderr)
    return read_results(process, folder)


def count_failures(statements, results, first_results):
    if not any(statement.startswith("status ") for statement in statements):
        statements = ["status = 0"] + statements
    failures = 0
    for statement in statements:
        try:
            values = expectations.check(statement, results, first_results)
            print(f"ok      {statement}    {str(values)[:70]}")
        except expectations.Mismatch as mismatch:
            print(f"FAILED  {statement}    {mismatch}")
            failures += 1
    return failures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parameters", type=Path, help="the .prm file")
    parser.add_argument("expected", type=Path, nargs="?", help="the .output file")
    parser.add_argument("--program", default="build/interflux")
    parser.add_argument("--launcher", default="mpiexec -n")
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--folder", type=Path, default=Path("output-check"))
    options = parser.parse_args()

    header = expectations.header_statements(options.parameters)
    runs = read_runs(options.expected, options.ranks)
    if not header and not all(run.statements for run in runs):
        sys.exit(f"Nothing is said about a run of {options.parameters}.")

    failures, first_results, folder = 0, None, None
    for number, run in enumerate(runs):
        source = folder / "parameters.prm" if run.repeats else options.parameters
        folder = options.folder / f"run-{number}"
        shutil.rmtree(folder, ignore_errors=True)
        folder.parent.mkdir(parents=True, exist_ok=True)
        command = [options.program, source, "--output", folder, *run.arguments]
        if run.ranks > 1:
            command[:0] = [*shlex.split(options.launcher), str(run.ranks)]
        results = execute(command, folder)
        first_results = first_results or results
        failures += count_failures(header + run.statements, results, first_results)
    sys.exit(1 if failures else 0)


if __name__ == "__main__":
    main()
