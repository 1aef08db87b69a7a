"""Bodies in a uniform field along x, and their flux without finite elements.

The outside conductivity is 1. The box takes the field of the unbounded problem
as its boundary values, so that this field is exact.
"""

from dataclasses import dataclass

import numpy as np


@dataclass
class Body:
    """A turned ellipse whose radius is 1 + Σ height cos(order t + phase)."""

    center: complex
    a: float
    b: float
    turn: float
    ripples: tuple = ()

    def curve(self, t):
        radius = 1 + sum(h * np.cos(m * t + p) for m, h, p in self.ripples)
        local = radius * (self.a * np.cos(t) + 1j * self.b * np.sin(t))
        return self.center + np.exp(1j * self.turn) * local

    def parameter(self, z):
        local = (z - self.center) * np.exp(-1j * self.turn)
        return np.arctan2(local.imag / self.b, local.real / self.a)

    def level_set(self):
        x, y = f"(x - ({self.center.real}))", f"(y - ({self.center.imag}))"
        c, s = np.cos(self.turn), np.sin(self.turn)
        u = f"((({c})*{x} + ({s})*{y})/{self.a})"
        v = f"((({c})*{y} - ({s})*{x})/{self.b})"
        if not self.ripples:
            return f"{u}^2 + {v}^2 - 1"
        return f"sqrt({u}^2 + {v}^2) - 1" + "".join(
            f" - ({h})*cos({m}*atan2({v}, {u}) + {p})" for m, h, p in self.ripples)


def derivative(values):
    """Along each row, of a function with the period 2π."""
    n = values.shape[-1]
    return np.fft.ifft(1j * np.fft.fftfreq(n, 1 / n) * np.fft.fft(values))


class Plane:
    """Bodies of conductivity k in 2D, solved as a boundary integral equation.

    The function βu has a continuous normal derivative, so it is x plus a double
    layer: the real part of F(z) = z + ∮ μ dζ / (2πi (ζ - z)). Continuity of u
    gives μ (k + 1) / (2 (k - 1)) - Kμ = x, with K the layer's principal value.
    The trapezoidal rule solves that with spectral accuracy. The flux is the
    conjugate of -F'.
    """

    dimension = 2

    def __init__(self, name, bodies, k, n=512):
        self.name, self.bodies, self.k = name, bodies, k
        z = np.array([body.curve(2 * np.pi * np.arange(n) / n) for body in bodies])
        dz = derivative(z)
        nodes, weights = z.ravel(), dz.ravel() / (1j * n)
        # The diagonal makes each row sum to zero, as it does just outside.
        cauchy = weights / (nodes - nodes[:, None] + np.eye(z.size))
        cauchy -= np.diag(cauchy.sum(axis=1))
        mu = np.linalg.solve(np.eye(z.size) / (k - 1) - cauchy.real, nodes.real)
        outside = (nodes + cauchy @ mu).reshape(z.shape)
        density = mu.reshape(z.shape)
        outside += derivative(density) / (1j * n)
        self.spectra = [np.fft.fft(-np.conj(derivative(f) / dz)) / n
                        for f in (outside + density, outside)]
        self.poles = [-(mu * weights) @ nodes**m for m in range(80)]

    def keys(self):
        terms = "".join(
            f" + {abs(c):.14e}*cos({m}*angle - ({np.angle(c):.14f}))/r^{m}"
            for m, c in enumerate(self.poles, 1) if abs(c) > 1e-11)
        level_sets = ", ".join(body.level_set() for body in self.bodies)
        return {"Definitions": "r = sqrt(x^2 + y^2); angle = atan2(y, x)",
                "Interface/Level set": f"min({level_sets})",
                "Inside/Conductivity": self.k,
                "Boundary/Values": f"all: x{terms}"}

    def flux(self, points):
        """Inside and outside, at points of the interface."""
        z = points @ [1, 1j]
        t = np.array([body.parameter(z) for body in self.bodies])
        owner = np.argmin([abs(b.curve(s) - z) for b, s in zip(self.bodies, t)], 0)
        n = self.spectra[0].shape[1]
        modes = np.exp(1j * np.outer(np.choose(owner, t), np.fft.fftfreq(n, 1 / n)))
        sides = [(spectrum[owner] * modes).sum(axis=1) for spectrum in self.spectra]
        return [np.column_stack([v.real, v.imag]) for v in sides]


class Spheroid:
    """A prolate spheroid of conductivity k in a field along its axis.

    The field within is uniform (Landau and Lifshitz, Electrodynamics of
    Continuous Media, section 8), which gives the flux on both sides.
    """

    dimension = 3

    def __init__(self, name, a, b, k, axis, center):
        self.name, self.a, self.b, self.k = name, a, b, k
        self.axis = np.array(axis) / np.linalg.norm(axis)
        self.center = np.array(center)
        self.focus = np.sqrt(a * a - b * b)
        e = self.focus / a
        self.decay = np.arctanh(e) - e
        self.field = 1 / (1 + (k - 1) * (1 - e * e) / e**3 * self.decay)

    def keys(self):
        offsets = [f"({name} - ({c}))" for name, c in zip("xyz", self.center)]
        along = " + ".join(f"({w})*{x}" for w, x in zip(self.axis, offsets))
        f, strength = self.focus, (self.field - 1) / self.decay
        return {
            "Dimension": 3,
            "Definitions":
                f"X = {along}; R2 = {' + '.join(x + '^2' for x in offsets)} - X^2; "
                f"s = (sqrt((X - {f})^2 + R2) + sqrt((X + {f})^2 + R2))/{2 * f}",
            "Interface/Level set": f"(X/{self.a})^2 + R2/{self.b}^2 - 1",
            "Inside/Conductivity": self.k,
            "Boundary/Values":
                f"all: X*(1 + ({strength})*(log((s + 1)/(s - 1))/2 - 1/s))"}

    def flux(self, points):
        offsets = points - self.center
        along = np.outer(offsets @ self.axis, self.axis)
        normals = along / self.a**2 + (offsets - along) / self.b**2
        normals /= np.linalg.norm(normals, axis=1)[:, None]
        within = -self.field * self.axis + 0 * points
        across = (self.k - 1) * (normals @ within[0])[:, None] * normals
        return [self.k * within, within + across]


def contrast(random):
    return float(10 ** (random.choice([-1, 1]) * random.uniform(0.5, 4)))


def ripples(random, most):
    return tuple((m, random.uniform(0, most) / m, random.uniform(0, 2 * np.pi))
                 for m in range(2, 6))


def pair(random, gap):
    """Two rippled bodies, pushed together until they are `gap` apart."""
    way, t = np.exp(1j * random.uniform(-1, 1)), np.linspace(0, 2 * np.pi, 300)
    shift, shapes = 0.03 * random.normal(), [ripples(random, 0.2) for _ in "ab"]
    distance = 0.5
    while True:
        bodies = [Body(shift + sign * distance * way, 0.26, 0.26, 0, shape)
                  for sign, shape in zip((1, -1), shapes)]
        excess = abs(bodies[0].curve(t)[:, None] - bodies[1].curve(t)).min() - gap
        if excess < 1e-4:
            return bodies
        distance -= excess / 2


def seeded(seed, largest_aspect=12):
    """By turns a lobed body, a pair with a gap, and a needle."""
    random = np.random.default_rng([2, seed])
    k, center = contrast(random), complex(*random.uniform(-0.05, 0.05, 2))
    if seed % 3 == 0:
        name, bodies = "lobes", [Body(center, 0.42, 0.42, 0, ripples(random, 0.5))]
    elif seed % 3 == 1:
        gap = random.uniform(0.02, 0.1)
        name, bodies = f"gap {gap:.3f}", pair(random, gap)
    else:
        aspect = random.uniform(3, largest_aspect)
        name = f"needle {aspect:.1f}"
        bodies = [Body(center, 0.6, 0.6 / aspect, random.uniform(0, np.pi))]
    return Plane(f"{seed}: {name}, k = {k:.2g}", bodies, k)


def seeded_spheroid(seed):
    random = np.random.default_rng([3, seed])
    k, aspect = contrast(random), random.uniform(1.5, 3)
    return Spheroid(f"{seed}: spheroid {aspect:.1f}, k = {k:.2g}", 0.6, 0.6 / aspect, k,
                    random.normal(size=3), random.uniform(-0.05, 0.05, 3))
