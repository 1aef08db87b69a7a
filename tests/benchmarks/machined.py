"""Six machined parts in millimetres, as STEP and as STL, with their .prm files.

    machined.py FOLDER

Each solid has a source of 1, and its free skin is cooled.
"""

import math
import sys
from pathlib import Path
from typing import Callable

import gmsh

Shapes = list[tuple[int, int]]

TRANSFER = 0.05
CONDUCTIVITIES = (1.0, 8.0, 0.2)


def box(*corner_and_sides: float) -> Shapes:
    return [(3, gmsh.model.occ.addBox(*corner_and_sides))]


def rod(x: float, y: float, bottom: float, top: float, radius: float) -> Shapes:
    """A cylinder along z."""
    return [(3, gmsh.model.occ.addCylinder(x, y, bottom, 0, 0, top - bottom, radius))]


def joined(body: Shapes, *others: Shapes) -> Shapes:
    return list(gmsh.model.occ.fuse(body, sum(others, []))[0])


def drilled(body: Shapes, *holes: Shapes) -> Shapes:
    return list(gmsh.model.occ.cut(body, sum(holes, []))[0])


def block() -> Shapes:
    return box(0, 0, 0, 43, 21, 9)


def finned_sink() -> Shapes:
    fins = [box(4.5 * k, 0, 3.5, 1.1, 38, 19) for k in range(9)]
    return joined(box(0, 0, 0, 37.1, 38, 3.5), *fins)


def pin_sink() -> Shapes:
    places = (4, 12, 20, 28)
    pins = [rod(x, y, 2.5, 17, 1.4) for x in places for y in places]
    return joined(box(0, 0, 0, 32, 32, 2.5), *pins)


def pipe_flange() -> Shapes:
    """A fillet is what a torus leaves of a collar."""
    torus = [(3, gmsh.model.occ.addTorus(0, 0, 8, 15, 2))]
    collar = drilled(rod(0, 0, 6, 8, 15), torus)
    body = joined(rod(0, 0, 0, 6, 31), rod(0, 0, 6, 24, 13), collar)
    angles = [2 * math.pi * k / 5 + 0.2 for k in range(5)]
    bolts = [rod(24 * math.cos(a), 24 * math.sin(a), -1, 7, 2.6) for a in angles]
    return drilled(body, rod(0, 0, -1, 25, 9), *bolts)


def tilted_bracket() -> Shapes:
    angle = joined(box(0, 0, 0, 46, 28, 0.8), box(0, 0, 0.8, 0.8, 28, 23))
    body = drilled(angle, rod(18, 14, -1, 2, 3), rod(35, 14, -1, 2, 4))
    gmsh.model.occ.rotate(body, 0, 0, 0, 1, 2, 3, 0.7)
    return body


def bushing() -> Shapes:
    """A housing, a shaft and the bush between them."""
    housing = drilled(box(-15, -12, 0, 28, 24, 9), rod(0, 0, -1, 10, 5))
    bush = drilled(rod(0, 0, 0, 12, 5), rod(0, 0, -1, 13, 3))
    return housing + rod(0, 0, -7, 20, 3) + bush


PARTS: list[Callable[[], Shapes]] = [
    block, finned_sink, pin_sink, pipe_flange, tilted_bracket, bushing
]


def write_problem(file: Path, solids: list[dict[str, str]]) -> None:
    keys = {
        "Dimension": "3",
        "Outside/Conductivity": "0",
        "Boundary/Transfer": f"outside: {TRANSFER}, 0",
    }
    for number, (solid, conductivity) in enumerate(zip(solids, CONDUCTIVITIES)):
        for key, value in (solid | {"Conductivity": str(conductivity)}).items():
            keys[f"Material solid {number}/{key}"] = value
        keys[f"Material solid {number}/Source"] = "1"
    file.write_text("".join(f"set {key} = {value}\n" for key, value in keys.items()))


def write_part(make: Callable[[], Shapes], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    step = str(folder / "part.step")
    gmsh.clear()
    numbers = range(1, len(make()) + 1)
    gmsh.model.occ.synchronize()
    gmsh.write(step)
    write_problem(
        folder / "step.prm", [{"File": "part.step", "Solids": str(n)} for n in numbers]
    )

    for number in numbers:
        gmsh.clear()
        others = gmsh.model.occ.importShapes(step)
        del others[number - 1]
        gmsh.model.occ.remove(others, recursive=True)
        gmsh.model.occ.synchronize()
        gmsh.write(str(folder / f"{number}.stl"))
    write_problem(folder / "stl.prm", [{"File": f"{n}.stl"} for n in numbers])


def main() -> None:
    gmsh.initialize([], False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.StlLinearDeflection", 0.01)
    gmsh.option.setNumber("Mesh.StlAngularDeflection", 0.2)
    for make in PARTS:
        write_part(make, Path(sys.argv[1], make.__name__))


if __name__ == "__main__":
    main()
