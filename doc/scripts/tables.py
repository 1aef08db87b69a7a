#!/usr/bin/python3
"""Prints the tables of paper.md and verification.md, and draws the plot.

Usage: doc/scripts/tables.py paper|verification [PROGRAM]
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any, Sequence

import numpy as np
from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = sys.argv[2] if len(sys.argv) > 2 else str(ROOT / "build/interflux")
Cycles = list[dict[str, Any]]

# From Qin, Wang, Ma and Li: Table 1, and the gradient in Tables 2 and 5.
PAPER_1D_U = [3.395e-5, 1.547e-5, 2.191e-6, 9.732e-7, 1.413e-7, 6.088e-8, 8.9e-9]
PAPER_1D_SLOPE = [3.87e-3, 7.98e-4, 1.562e-4, 3.892e-5, 8.475e-6, 2.263e-6, 5.098e-7]
PAPER_2D = [1.75e-1, 4.14e-2, 1.04e-2, 5.95e-3, 1.54e-3, 3.8e-4]
PAPER_2D_REACTION = [2.61e-1, 6.54e-2, 1.66e-2, 9.13e-3, 2.31e-3, 5.79e-4]


def run(name: str, *settings: str) -> Cycles:
    with tempfile.TemporaryDirectory() as folder:
        command = [PROGRAM, str(ROOT / "prm" / f"{name}.prm"), "--quiet"]
        for setting in (*settings, "Output/Formats="):
            command += ["--set", setting]
        subprocess.run([*command, "--output", folder], check=True)
        summary = json.loads((Path(folder) / "summary.json").read_text())
    cycles: Cycles = summary["cycles"]
    return cycles


def errors(cycles: Cycles, *keys: str) -> list[float]:
    """The worst of the named errors in each cycle."""
    return [max(cycle["errors"][key] for key in keys) for cycle in cycles]


def order(values: Sequence[float]) -> str:
    slope = np.polyfit(np.arange(len(values)), np.log2(values), 1)[0]
    return f"{-slope:.2f}"


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |")


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def series(name: str, values: Sequence[float], fit: bool = True) -> None:
    numbers = (f"{value:.1e}".replace("e-0", "e-") for value in values)
    row(name, *numbers, order(values) if fit else "")


def paper() -> None:
    sizes = [str(16 << k) for k in range(7)]
    inner, outer = "gradient_inside_l2", "gradient_outside_l2"
    header("N", *sizes, "Order")
    plain, reaction = run("paper/table-1"), run("paper/table-1-reaction")
    series("u, paper", PAPER_1D_U)
    series("u at the nodes", errors(plain, "u_nodal_max"), fit=False)
    series("u′ from the left, paper", PAPER_1D_SLOPE)
    series("u′ from the left", errors(plain, inner))
    series("u′ from the right", errors(plain, outer))
    series("u′ from the left, q = 5", errors(reaction, inner))
    series("u′ from the right, q = 5", errors(reaction, outer))
    for end, exact in (("left", 0), ("right", -4)):
        fluxes = [cycle["boundary_fluxes"][end] for cycle in reaction]
        series(f"Flux at the {end} end, q = 5", [abs(v - exact) for v in fluxes])

    header("N", *sizes[:6], "Order")
    for name, label, theirs in (
        ("table-2", "", PAPER_2D),
        ("table-5", ", q = 1", PAPER_2D_REACTION),
    ):
        cycles = run(f"paper/{name}")
        series(f"u in L2{label}", errors(cycles, "u_l2"))
        series(f"Gradient, paper{label}", theirs)
        series(f"Gradient inside{label}", errors(cycles, inner))
        series(f"Gradient outside{label}", errors(cycles, outer))
    for method in ("published", "none"):
        cycles = run("paper/table-2", f"Flux recovery/Method={method}")
        series(f"Inside, `{method}`", errors(cycles, inner))
        series(f"Outside, `{method}`", errors(cycles, outer))
    cycles = run("paper/table-3")
    series("u in L2, `standard`", errors(cycles, "u_l2"))
    series("Worse side, `standard`", errors(cycles, inner, outer))

    header("File", "Tube width", "u in L2", "Inside", "Outside", "Tube")
    variants = [("table-4-thin", "automatic"), ("table-4-whole", "whole")]
    for name in ("table-6", "table-6-reversed"):
        variants += [(name, width) for width in ("automatic", "3h", "10h", "whole")]
    for name, width in variants:
        cycles = run(f"paper/{name}", f"Flux recovery/Tube width={width}")
        keys = ("u_l2", inner, outer, "gradient_tube_l2")
        row(f"`{name}`", width, *(order(errors(cycles, key)) for key in keys))


def verification() -> None:
    figure = Figure(figsize=(10, 5.6), layout="constrained")
    cases = ("circle", "flower", "ellipse", "anisotropic", "sphere", "ellipsoid")
    header("Case", "Degree", "Cells", "Flux error", "Order", "Estimate / error")
    for case, axes in zip(cases, figure.subplots(2, 3).flat):
        solid = case in ("sphere", "ellipsoid")
        firsts = {1: 16, 2: 12, 3: 8} if solid else {1: 32, 2: 16, 3: 16, 4: 16}
        for degree, first in firsts.items():
            cycles = run(
                f"verification/{case}",
                f"Discretization/Degree={degree}",
                f"Domain/Cells={first}",
                "Refinement/Cycles=3",
                "Refinement/Feature levels=0",
            )
            worst = errors(cycles, "flux_inside", "flux_outside")
            ratio = cycles[-1]["estimated_flux_error"] / worst[-1]
            cells = [first << k for k in range(3)]
            last = f"{worst[-1]:.1e}".replace("e-0", "e-")
            row(f"`{case}`", str(degree), str(cells[-1]), last, order(worst),
                f"{ratio:.1f}")
            axes.loglog(cells, worst, "o-", label=f"degree {degree}")
        axes.set(title=case, xlabel="cells across", ylabel="flux error")
        axes.set_xticks([8, 16, 32, 64, 128], ["8", "16", "32", "64", "128"])
        axes.set_xticks([], minor=True)
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylim(bottom=1e-13)
    figure.axes[0].legend(loc="lower left", fontsize="small")
    figure.savefig(ROOT / "doc/images/convergence.png", dpi=90)


if __name__ == "__main__":
    {"paper": paper, "verification": verification}[sys.argv[1]]()
