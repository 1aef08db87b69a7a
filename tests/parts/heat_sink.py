"""The part of prm/examples/heat-sink.prm, and a reference for its answer.

    heat_sink.py write            writes prm/examples/heat-sink.step
    heat_sink.py solve SIZE       solves on tetrahedra of SIZE millimetres

It needs Debian's python3-gmsh, and python3-dolfinx to solve.
"""

import re
import sys
from pathlib import Path

import gmsh
import numpy

FILE = Path(__file__).parents[2] / "prm" / "examples" / "heat-sink.step"
NAMES = ("Sink", "Paste", "Chip")
CONDUCTIVITIES = (200, 4, 130)
POWER, TRANSFER, AMBIENT = 10, 50, 25


def write():
    """Seven fins on a base with two holes, over a chip on a film of paste."""
    occ = gmsh.model.occ
    base = [(3, occ.addBox(-24, -16, 0, 48, 32, 4))]
    fins = [(3, occ.addBox(x - 0.6, -16, 4, 1.2, 32, 18))
            for x in range(-15, 16, 5)]
    holes = [(3, occ.addCylinder(x, 0, -1, 0, 0, 6, 1.6)) for x in (-20, 20)]
    occ.cut(occ.fuse(base, fins)[0], holes)
    occ.addBox(-5, -5, -0.1, 10, 10, 0.1)
    occ.addBox(-5, -5, -0.6, 10, 10, 0.5)
    occ.synchronize()
    gmsh.write(str(FILE))
    names = iter(NAMES)
    text = re.sub(r"MANIFOLD_SOLID_BREP\(''",
                  lambda _: f"MANIFOLD_SOLID_BREP('{next(names)}'",
                  FILE.read_text())
    FILE.write_text(re.sub(r"FILE_NAME\(.*?\);",
                           f"FILE_NAME('{FILE.name}','',(''),(''),'','','');",
                           text, count=1, flags=re.DOTALL))


def solve(size):
    """Cubic elements on curved tetrahedra, graded towards the paste."""
    import ufl
    from dolfinx import fem
    from dolfinx.io import gmshio
    from mpi4py import MPI

    occ = gmsh.model.occ
    solids = occ.importShapes(str(FILE))
    pieces = occ.fragment(solids[:1], solids[1:])[1]
    occ.synchronize()
    for number, piece in enumerate(pieces, 1):
        gmsh.model.addPhysicalGroup(3, [tag for _, tag in piece], number)
    skin = gmsh.model.getBoundary(gmsh.model.getEntities(3), oriented=False)
    cooled = [tag for _, tag in skin if occ.getCenterOfMass(2, tag)[2] > 0.01]
    gmsh.model.addPhysicalGroup(2, cooled, 1)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 12)
    gmsh.model.mesh.setSize(
        gmsh.model.getBoundary(pieces[1], recursive=True), size / 4)
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(2)
    mesh, cells, faces = gmshio.model_to_mesh(gmsh.model, MPI.COMM_SELF, 0)

    # The lengths are millimetres.
    constants = fem.FunctionSpace(mesh, ("DG", 0))
    conductivity, source = fem.Function(constants), fem.Function(constants)
    conductivity.x.array[cells.indices] = (
        1e-3 * numpy.array(CONDUCTIVITIES)[cells.values - 1])
    source.x.array[cells.indices] = (
        (cells.values == 3) * POWER / occ.getMass(*pieces[2][0]))
    space = fem.FunctionSpace(mesh, ("Lagrange", 3))
    u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    dx = ufl.dx(metadata={"quadrature_degree": 6})
    ds = ufl.ds(subdomain_data=faces, metadata={"quadrature_degree": 6})(1)
    rise = fem.petsc.LinearProblem(
        conductivity * ufl.dot(ufl.grad(u), ufl.grad(v)) * dx
        + 1e-6 * TRANSFER * u * v * ds, source * v * dx,
        petsc_options={"ksp_type": "cg", "ksp_rtol": 1e-10,
                       "pc_type": "hypre"}).solve()
    print(f"{rise.x.array.size} unknowns: "
          f"peak {AMBIENT + rise.x.array.max():.4f}")


if __name__ == "__main__":
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    if sys.argv[1] == "write":
        write()
    else:
        solve(float(sys.argv[2]))
