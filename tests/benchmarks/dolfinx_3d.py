"""The 3D peer: DOLFINx on Gmsh's curved tetrahedra.

It solves prm/verification/sphere.prm. The solution jumps by a constant there,
so the peer solves for u + 1.6 outside, which is continuous.
"""

import argparse
from itertools import combinations, product

import gmsh
import numpy as np
import ufl

import fitted
from fitted import INSIDE, OUTSIDE, Floats

RADIUS = 0.5
CONDUCTIVITY = {INSIDE: 2.0, OUTSIDE: 80.0}
# The exact solution is sign / (1 + r^2).
SIGN = {INSIDE: 1.0, OUTSIDE: -1.0}
JUMP = -2 / (1 + RADIUS**2)

# Incomplete Cholesky is the fastest at these sizes. A tolerance of 1e-6 would
# spoil a flux error of 1e-4.
SOLVERS: dict[str, dict[str, object]] = {
    "cholesky": fitted.CHOLESKY,
    "amg": {
        "ksp_type": "cg",
        "ksp_rtol": 1e-7,
        "pc_type": "hypre",
        "pc_hypre_boomeramg_strong_threshold": 0.5,
        "pc_hypre_boomeramg_coarsen_type": "HMIS",
        "pc_hypre_boomeramg_interp_type": "ext+i",
        "pc_hypre_boomeramg_P_max": 4,
    },
    "icc": {"ksp_type": "cg", "ksp_rtol": 1e-7, "pc_type": "icc"},
}


def outer_solution(points: Floats) -> Floats:
    squares: Floats = (points**2).sum(axis=1)
    return SIGN[OUTSIDE] / (1 + squares) - JUMP


def on_sphere(points: Floats) -> Floats:
    lengths: Floats = np.linalg.norm(points, axis=-1, keepdims=True)
    return RADIUS * points / lengths


def make_mesh(options: argparse.Namespace) -> fitted.Simplices:
    gmsh.clear()
    occ = gmsh.model.occ
    box, ball = occ.addBox(-1, -1, -1, 2, 2, 2), occ.addSphere(0, 0, 0, RADIUS)
    _, (pieces, (inner,)) = occ.fragment([(3, box)], [(3, ball)])
    occ.synchronize()
    (outer,) = set(pieces) - {inner}

    distance = f"Fabs(Sqrt(x * x + y * y + z * z) - {RADIUS})"
    fitted.set_sizes(
        f"{options.smallest} + {options.grading} * {distance}", options.largest
    )
    gmsh.option.setNumber("Mesh.SecondOrderLinear", 1)
    # Badly shaped cells decide the largest error. Gmsh's default is 0.3.
    gmsh.option.setNumber("Mesh.OptimizeThreshold", 0.6)
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(options.degree)
    regions = {INSIDE: inner[1], OUTSIDE: outer[1]}
    return fitted.read_gmsh(3, options.degree, regions)


def bend(tetrahedra: fitted.Simplices) -> None:
    """Put the facets on the sphere, and blend that smoothly into the cells.

    The gap between a flat facet and the sphere is split into a part for each
    edge and a rest that vanishes on the edges. Each part is divided by the
    product of its vertices' barycentric coordinates, carried into the cell
    along straight lines, and multiplied by that product again. Gmsh's own
    placing of the nodes gives seven times the flux error on the same cells.
    """
    cells, vertices = tetrahedra.cells, tetrahedra.cells[:, :4]
    flat = tetrahedra.nodes.copy()
    touches = np.isclose(np.linalg.norm(flat[vertices], axis=2), RADIUS)

    def part(corners: Floats, weights: Floats) -> Floats:
        """The part of an edge or a facet, at the given coordinates."""
        count = weights.shape[1]
        foot = weights + (1 - weights.sum(axis=1, keepdims=True)) / count
        points = foot @ corners
        gap = on_sphere(points) - points
        if count == 3:
            for a, b in combinations(range(3), 2):
                gap -= part(corners[:, [a, b]], foot[:, [a, b]])
        blend: Floats = weights.prod(axis=1) / foot.prod(axis=1)
        return blend[:, None] * gap

    def keys(ends: list[int]) -> fitted.Indices:
        """A number for the same edge or facet of each cell."""
        rows = np.sort(vertices[:, ends], axis=1)
        return np.asarray(np.ravel_multi_index(rows.T, [len(flat)] * len(ends)))

    weights = tetrahedra.barycentric()
    shifts = np.zeros(cells.shape + (3,))
    for count in (2, 3):
        pieces = [list(ends) for ends in combinations(range(4), count)]
        numbers = np.column_stack([keys(ends) for ends in pieces])
        shared = np.intersect1d(
            numbers[(tetrahedra.sides == INSIDE) & touches.any(axis=1)],
            numbers[(tetrahedra.sides == OUTSIDE) & touches.any(axis=1)],
        )
        for ends, curved in zip(pieces, np.isin(numbers, shared).T):
            moving = weights[:, ends].prod(axis=1) > 1e-9
            shifts[np.ix_(curved, moving)] += part(
                flat[vertices[curved][:, ends]], weights[moving][:, ends]
            )
    tetrahedra.nodes[cells] = flat[cells] + shifts


def run(options: argparse.Namespace) -> None:
    clock = fitted.Stopwatch()
    with clock.phase("mesh"):
        tetrahedra = make_mesh(options)
        bend(tetrahedra)
    with clock.phase("unknowns"):
        space = fitted.FittedSpace(tetrahedra)
        dx, ds = space.measures(2 * options.degree - 2)

    u, v = ufl.TrialFunction(space.space), ufl.TestFunction(space.space)
    x = ufl.SpatialCoordinate(space.mesh)
    laplacian = 2 * (ufl.dot(x, x) - 3) / (1 + ufl.dot(x, x)) ** 3
    slope = -2 * RADIUS / (1 + RADIUS**2) ** 2
    energy = 0
    load = slope * sum(CONDUCTIVITY.values()) * v("+") * ds
    for side, value in CONDUCTIVITY.items():
        energy += value * ufl.dot(ufl.grad(u), ufl.grad(v)) * dx(side)
        load -= value * SIGN[side] * laplacian * v * dx(side)
    solution = space.solve(
        [energy, load], outer_solution, SOLVERS[options.solver], clock
    )

    lattice = [row for row in product(range(6), repeat=3) if sum(row) == 5]
    errors = []
    for side, sign in SIGN.items():
        points, gradients = space.interface_gradients(
            solution, side, np.array(lattice) / 5
        )
        exact = sign * slope * on_sphere(points) / RADIUS
        errors.append(fitted.relative_error(gradients, exact))
    fitted.report(solution, max(errors), clock)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--degree", type=int, default=4)
    parser.add_argument(
        "--smallest", type=float, default=0.062, help="cell size on the sphere"
    )
    parser.add_argument(
        "--largest", type=float, default=0.6, help="the largest cell size"
    )
    parser.add_argument(
        "--grading", type=float, default=0.9, help="size gained per distance"
    )
    parser.add_argument("--solver", choices=SOLVERS, default="icc")
    fitted.start_gmsh()
    run(parser.parse_args())


if __name__ == "__main__":
    main()
