"""The 3D peer: DOLFINx on Gmsh's curved tetrahedra."""

import argparse
from abc import abstractmethod
from itertools import combinations, product

import gmsh
import numpy as np
import ufl

import fitted
from fitted import INSIDE, OUTSIDE, Floats

# The mesh is made round a sphere, and then stretched.
RADIUS = 0.5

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


class Case(fitted.Problem):
    """A problem on [-1, 1]^3 whose interface is an ellipsoid round the origin."""

    half_axes: Floats

    @abstractmethod
    def sizes(self, smallest: float, grading: float) -> str:
        """A formula for Gmsh's cell size, before the mesh is stretched."""


class Sphere(Case):
    """prm/verification/sphere.prm

    The solution, sign / (1 + r^2), jumps by a constant. So the peer solves for
    u + 1.6 outside, which is continuous.
    """

    conductivity = {INSIDE: 2.0, OUTSIDE: 80.0}
    sign = {INSIDE: 1.0, OUTSIDE: -1.0}
    half_axes = np.full(3, RADIUS)
    slope = -2 * RADIUS / (1 + RADIUS**2) ** 2

    def sizes(self, smallest: float, grading: float) -> str:
        distance = f"Fabs(Sqrt(x * x + y * y + z * z) - {RADIUS})"
        return f"{smallest} + {grading} * {distance}"

    def outer_solution(self, points: Floats) -> Floats:
        squares: Floats = (points**2).sum(axis=1)
        return 2 / (1 + RADIUS**2) - 1 / (1 + squares)

    def gradient(self, side: int, points: Floats) -> Floats:
        return self.sign[side] * self.slope * points / RADIUS

    def load(self, v: ufl.Argument, dx: ufl.Measure, ds: ufl.Measure) -> ufl.Form:
        x = ufl.SpatialCoordinate(v.ufl_domain())
        laplacian = 2 * (ufl.dot(x, x) - 3) / (1 + ufl.dot(x, x)) ** 3
        load = self.slope * sum(self.conductivity.values()) * v("+") * ds
        for side, value in self.conductivity.items():
            load -= value * self.sign[side] * laplacian * v * dx(side)
        return load


class Spheroid(Case):
    """prm/benchmarks/spheroid.prm"""

    conductivity = {INSIDE: 20.0, OUTSIDE: 1.0}
    a, b = 0.6, 0.26
    half_axes = np.array([a, b, b])
    focus = np.sqrt(a * a - b * b)
    decay = np.arctanh(focus / a) - focus / a
    field = 1 / (1 + (conductivity[INSIDE] - 1) * a * b * b / focus**3 * decay)

    def sizes(self, smallest: float, grading: float) -> str:
        """`smallest` at the tips, and growing with the distance from them."""
        distance = f"Sqrt((Fabs(x) - {RADIUS})^2 + y * y + z * z)"
        beyond = f"Fabs(Sqrt(x * x + y * y + z * z) - {RADIUS})"
        return f"{smallest} + 0.2 * {distance} + {grading} * {beyond}"

    def outer_solution(self, points: Floats) -> Floats:
        s = sum(np.linalg.norm(points - [x, 0, 0], axis=1)
                for x in (self.focus, -self.focus)) / (2 * self.focus)
        tail = (self.field - 1) * (np.arctanh(1 / np.maximum(s, 1.01)) - 1 / s)
        values: Floats = points[:, 0] * (1 + tail / self.decay)
        return values

    def gradient(self, side: int, points: Floats) -> Floats:
        normals = points / self.half_axes**2
        across = normals[:, :1] * normals / (normals**2).sum(axis=1, keepdims=True)
        excess = self.conductivity[INSIDE] / self.conductivity[side] - 1
        gradients: Floats = self.field * ([1, 0, 0] + excess * across)
        return gradients

    def load(self, v: ufl.Argument, dx: ufl.Measure, ds: ufl.Measure) -> ufl.Form:
        return fitted.no_load(v, dx)


def on_sphere(points: Floats) -> Floats:
    lengths: Floats = np.linalg.norm(points, axis=-1, keepdims=True)
    return RADIUS * points / lengths


def make_mesh(case: Case, options: argparse.Namespace) -> fitted.Simplices:
    gmsh.clear()
    occ = gmsh.model.occ
    corner = RADIUS / case.half_axes
    box, ball = occ.addBox(*-corner, *(2 * corner)), occ.addSphere(0, 0, 0, RADIUS)
    _, (pieces, (inner,)) = occ.fragment([(3, box)], [(3, ball)])
    occ.synchronize()
    (outer,) = set(pieces) - {inner}

    fitted.set_sizes(case.sizes(options.smallest, options.grading), options.largest)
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


def run(case: Case, options: argparse.Namespace) -> None:
    clock, stretch = fitted.Stopwatch(), case.half_axes / RADIUS
    with clock.phase("mesh"):
        tetrahedra = make_mesh(case, options)
        bend(tetrahedra)
        tetrahedra.nodes *= stretch
    with clock.phase("unknowns"):
        space = fitted.FittedSpace(tetrahedra)
        dx, ds = space.measures(2 * options.degree - 2)

    u, v = ufl.TrialFunction(space.space), ufl.TestFunction(space.space)
    energy = sum(
        value * ufl.dot(ufl.grad(u), ufl.grad(v)) * dx(side)
        for side, value in case.conductivity.items()
    )
    forms = [energy, case.load(v, dx, ds)]
    solution = space.solve(forms, case.outer_solution, SOLVERS[options.solver], clock)

    lattice = [row for row in product(range(6), repeat=3) if sum(row) == 5]
    errors = []
    for side in (INSIDE, OUTSIDE):
        points, gradients = space.interface_gradients(
            solution, side, np.array(lattice) / 5
        )
        exact = case.gradient(side, stretch * on_sphere(points / stretch))
        errors.append(fitted.relative_error(gradients, exact))
    fitted.report(solution, max(errors), clock)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    cases = {"sphere": Sphere(), "spheroid": Spheroid()}
    parser.add_argument("case", choices=cases)
    parser.add_argument("--degree", type=int, default=4)
    parser.add_argument(
        "--smallest", type=float, default=0.062, help="cell size on the interface"
    )
    parser.add_argument(
        "--largest", type=float, default=0.6, help="the largest cell size"
    )
    parser.add_argument(
        "--grading", type=float, default=0.9, help="size gained per distance"
    )
    parser.add_argument("--solver", choices=SOLVERS, default="icc")
    fitted.start_gmsh()
    options = parser.parse_args()
    run(cases[options.case], options)


if __name__ == "__main__":
    main()
