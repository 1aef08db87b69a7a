"""A part of machined.py on curved quadratic tetrahedra, by Gmsh and DOLFINx.

    dolfinx_part.py FILE.step CELLS

CELLS is the number along the part's diagonal, and round a circle.
"""

import json
import math
import sys

import gmsh
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.io import gmshio
from mpi4py import MPI

import fitted
from machined import CONDUCTIVITIES, TRANSFER


def mesh_solids(file: str, cells: int) -> None:
    """Each solid becomes a physical group, numbered from 1."""
    solids = gmsh.model.occ.importShapes(file)
    groups = [solids]
    if len(solids) > 1:
        groups = gmsh.model.occ.fragment(solids, [])[1]
    gmsh.model.occ.synchronize()
    for number, group in enumerate(groups, 1):
        gmsh.model.addPhysicalGroup(3, [tag for _, tag in group], number)
    corners = gmsh.model.getBoundingBox(-1, -1)
    diagonal = math.dist(corners[:3], corners[3:])
    gmsh.option.setNumber("Mesh.MeshSizeMax", diagonal / cells)
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", min(cells, 16))
    gmsh.option.setNumber("Mesh.ElementOrder", 2)
    gmsh.model.mesh.generate(3)


def main() -> None:
    fitted.start_gmsh()
    clock = fitted.Stopwatch()
    with clock.phase("all"):
        mesh_solids(sys.argv[1], int(sys.argv[2]))
        mesh, groups, _ = gmshio.model_to_mesh(gmsh.model, MPI.COMM_SELF, 0)
        beta = fem.Function(fem.FunctionSpace(mesh, ("DG", 0)))
        beta.x.array[groups.indices] = np.take(CONDUCTIVITIES, groups.values - 1)

        space = fem.FunctionSpace(mesh, ("Lagrange", 2))
        u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
        dx, ds = ufl.dx(degree=4), ufl.ds(degree=4)
        energy = beta * ufl.dot(ufl.grad(u), ufl.grad(v)) * dx + TRANSFER * u * v * ds
        options = {"ksp_type": "cg", "ksp_rtol": 1e-8, "pc_type": "hypre"}
        problem = fem.petsc.LinearProblem(energy, v * dx, petsc_options=options)
        values = problem.solve().x.array
    report = {"compute": clock.seconds["all"], "dofs": values.size}
    print(json.dumps(report | {"max_u": values.max()}))


if __name__ == "__main__":
    main()
