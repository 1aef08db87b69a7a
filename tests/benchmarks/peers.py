"""The peers' best settings, and the figures of those that are not run here."""

# The cheapest arguments that a sweep found, by the flux error that they reach.
DOLFINX = {
    "circle": {
        1e-4: "circle --segments 40 --largest 0.4 --grading 0.8",
        1e-5: "circle --segments 80 --largest 0.3 --grading 0.8",
        1e-6: "circle --segments 128 --largest 0.14 --grading 0.3",
    },
    "flower": {
        1e-4: "flower --segments 75 --largest 0.6 --grading 0.8",
        1e-5: "flower --segments 130 --largest 0.3 --grading 0.8",
        1e-6: "flower --segments 240 --largest 0.14 --grading 0.8",
    },
    "slender": {
        1e-3: "slender --segments 72 --largest 0.3 --grading 0.15",
        1e-4: "slender --segments 128 --largest 0.2 --grading 0.1",
    },
    "spheroid": {1e-2: "spheroid --smallest 0.007 --largest 0.6 --grading 0.4"},
    "sphere": {
        2e-3: "sphere --smallest 0.15 --largest 0.5 --grading 0.5",
        3e-4: "sphere --smallest 0.08 --largest 0.5 --grading 0.8",
        1e-4: "sphere --smallest 0.062 --largest 0.6 --grading 0.9",
    },
}

# The seconds by flux error below were measured once, on one core of the kind of
# machine that doc/performance.md names.

# FreeFEM 4.11 with graded straight triangles and a variational flux recovery;
# meshing, assembly, solve and recovery.
FREEFEM = {
    "circle": {1e-4: 0.37, 1e-5: 2.8},
    "flower": {1e-4: 1.05, 1e-5: 3.3},
}

# CCIM, the finite difference code of github.com/Rayzhangzirui/ccim at commit
# e259942, on grids of 80^3 and 120^3; the whole process.
CCIM = {
    "sphere": {2.5e-3: 8.7, 1.1e-3: 27.0},
    "ellipsoid": {3.2e-3: 11.5, 1.6e-3: 41.0},
}


def dolfinx_script(case: str) -> str:
    return "dolfinx_3d.py" if case in ("sphere", "spheroid") else "dolfinx_2d.py"
