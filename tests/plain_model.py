"""The model in plain NumPy, sharing no code with the solver. Arrays are [component, direction, z, y, x]."""

import itertools

import numpy as np

E = np.array([e for e in itertools.product((-1, 0, 1), repeat=3) if np.abs(e).sum() < 3])
W = np.array([1 / 3, 1 / 18, 1 / 36])[np.abs(E).sum(axis=1)].reshape(19, 1, 1, 1)


def at(field, e):
    """field(x + e)."""
    return np.roll(field, tuple(-e), axis=(-1, -2, -3))


def ratio(a, b, default=0.0):
    return np.where(b == 0, default, a / np.where(b == 0, 1, b))


def along(vectors):
    return np.einsum("ia,...azyx->...izyx", E, vectors)


def equilibrium(rho, u):
    eu = along(u)
    return W * rho[:, None] * (1 + 3 * eu + 4.5 * eu**2 - 1.5 * (u**2).sum(axis=-4, keepdims=True))


def region(table, size):
    points = np.indices(size[::-1])[::-1] + 0.5

    def box(limits):
        return np.all(
            [
                (lo <= points["xyz".index(a)]) & (points["xyz".index(a)] < hi)
                for a, (lo, hi) in limits.items()
            ],
            axis=0,
        )

    if "box" in table:
        inside = box(table["box"])
    else:
        shape = table.get("sphere") or table["cylinder"]
        centre = shape.get("center", np.array(size) / 2)
        squares = [(points[a] - centre[a]) ** 2 for a in range(3) if "xyz"[a] != shape.get("axis")]
        inside = np.sqrt(sum(squares)) < shape["radius"]
    inside = ~inside if table.get("outside") else inside
    return inside & box(table["within"]) if "within" in table else inside


class PlainModel:
    """Takes the table of a case with its defaults filled in."""

    def __init__(self, table):
        size, fluid = table["domain"]["size"], table["fluid"]
        self.names, self.guo = fluid["components"], fluid["forcing"] == "guo"
        self.g, self.tau = np.array(fluid["coupling"]), np.reshape(fluid["tau"], (-1, 1, 1, 1, 1))
        self.gravity = np.reshape([fluid["gravity"][n] for n in self.names], (-1, 3, 1, 1, 1))
        self.solid = np.zeros(size[::-1], bool)
        for wall in table.get("wall", []):
            self.solid |= region(wall, size)
        rho = np.array([np.full(size[::-1], fluid["density"][n]) for n in self.names])
        for fill in table.get("fill", []):
            for name, value in fill["density"].items():
                rho[self.names.index(name)][region(fill, size)] = value
        self.f = W * (rho * ~self.solid)[:, None]
        self.reservoirs = [(region(r, size) & ~self.solid, r) for r in table.get("evaporation", [])]
        self.evaporated = np.zeros(len(self.names))

    @property
    def density(self):
        return self.f.sum(axis=1)

    def moments(self):
        rho = self.density
        psi = -np.expm1(-rho)
        seen = np.stack([np.where(at(self.solid, e), psi, at(psi, e)) for e in E], axis=1)
        pull = -np.einsum("cd,dizyx,ia->cazyx", self.g, W * seen, E)
        acceleration = ratio(psi, rho, 1.0)[:, None] * pull + self.gravity
        return rho, np.einsum("cizyx,ia->cazyx", self.f, E), acceleration

    @property
    def velocity(self):
        rho, j, acceleration = self.moments()
        return ratio((j + rho[:, None] * acceleration / 2).sum(axis=0), rho.sum(axis=0))

    def step(self, reservoirs=True):
        rho, j, acceleration = self.moments()
        if self.guo:
            u, force = self.velocity, rho[:, None] * acceleration
            source = 3 * (along(force) - (u * force).sum(axis=1, keepdims=True)) + 9 * along(u) * along(force)
            f = self.f + (equilibrium(rho, u) - self.f) / self.tau + (1 - 0.5 / self.tau) * W * source
        else:
            common = ratio((j / self.tau).sum(axis=0), (rho[:, None] / self.tau).sum(axis=0))
            f = self.f + (equilibrium(rho, common + self.tau * acceleration) - self.f) / self.tau
        arrivals = [np.where(at(self.solid, -e), f[:, 18 - i], at(f[:, i], -e)) for i, e in enumerate(E)]
        self.f = np.stack(arrivals, axis=1) * ~self.solid
        for inside, reservoir in self.reservoirs if reservoirs else ():
            before, after = self.density, self.density
            for name, value in reservoir["density"].items():
                after[self.names.index(name)] = value
            if reservoir["balance"]:
                after[self.names.index(reservoir["balance"])] += (before - after).sum(axis=0)
            self.evaporated += (before - after)[:, inside].sum(axis=1)
            self.f = np.where(inside, W * after[:, None], self.f)
