"""Closed surfaces of facets, and their STL files."""

import math
import struct


def quads(bottom, top):
    """The facets between two closed rings of points."""
    facets = []
    for k in range(len(bottom)):
        a, b, c, d = bottom[k - 1], bottom[k], top[k], top[k - 1]
        facets += [(a, b, c), (a, c, d)]
    return facets


def fan(ring):
    """The facets of a polygon whose first point sees all others."""
    return [(ring[0], b, c) for b, c in zip(ring[1:], ring[2:])]


def prism(outline, low, high):
    bottom, top = ([(x, y, z) for x, y in outline] for z in (low, high))
    return fan(bottom) + fan(top) + quads(bottom, top)


def box(lower, upper):
    (x0, y0, z0), (x1, y1, z1) = lower, upper
    return prism([(x0, y0), (x1, y0), (x1, y1), (x0, y1)], z0, z1)


def circle(radius, count, phase=0.0):
    angles = (phase + 2 * math.pi * k / count for k in range(count))
    return [(radius * math.cos(a), radius * math.sin(a)) for a in angles]


def tube(inner, outer, low, high):
    """Between two outlines with the same number of points."""
    rings = [[(x, y, z) for x, y in outline]
             for outline, z in ((inner, low), (outer, low), (outer, high),
                                (inner, high))]
    return [facet for k in range(4) for facet in quads(rings[k - 1], rings[k])]


def turned_point(point, angles):
    """Turned about z, x and y in that order."""
    for angle in angles:
        x, y, z = point
        cosine, sine = math.cos(angle), math.sin(angle)
        point = (sine * x + cosine * y, z, cosine * x - sine * y)
    return point


def turned(facets, angles):
    return [[turned_point(point, angles) for point in facet]
            for facet in facets]


def area(facets):
    total = 0
    for a, b, c in facets:
        u, v = ([p[d] - a[d] for d in range(3)] for p in (b, c))
        total += math.hypot(*(u[d - 2] * v[d - 1] - u[d - 1] * v[d - 2]
                              for d in range(3))) / 2
    return total


def write(path, facets):
    """As a binary STL file. Returns the path."""
    with open(path, "wb") as file:
        file.write(bytes(80) + struct.pack("<I", len(facets)))
        for a, b, c in facets:
            file.write(struct.pack("<12f2x", 0, 0, 0, *a, *b, *c))
    return path
