"""The fluid's force and torque on each sphere, as a linear function of its next motion."""

from typing import Any

import numpy as np

from ..layout import SOLID
from ..physics import EDGE
from ..routines import bare_routine, inlined, prefetch
from .surfaces import AHEAD, HALF, PRESSURE, WALL, Grid, Surfaces, cross, fetch, items_of, off_site, plus
from .tallies import (
    AREA,
    COARSE,
    FINE,
    FIRST_COMPONENT,
    MOMENTUM,
    PER_COMPONENT,
    PRESSING,
    RESISTANCE,
    SWEPT,
    coarse,
)


@inlined
def _share_of(grid: Grid, record: Any, blocked: int, at_rest: tuple[Any, Any, float], axis: Any) -> Any:
    """At a site beside several bodies, each takes its own pressure, and its share of the other momentum."""
    (pressure, adhesion, s), row, x = at_rest, record.row, record.x
    low, high = grid.link_sums[0, blocked & (2**HALF - 1)], grid.link_sums[1, blocked >> HALF]
    still = pressure * (low[1 + axis] + high[1 + axis]) + adhesion * grid.affinity[row, axis, x]
    moving = (grid.impacts[row, axis, x] - EDGE * still) * (record.sums[0] / (low[0] + high[0]))
    return moving + EDGE * (pressure + s * adhesion) * record.sums[1 + axis]


@bare_routine
def tally_impacts(
    grid: Grid, surfaces: Surfaces, spheres: np.ndarray, tallies: np.ndarray, adheres: bool
) -> None:
    """Begin the tallies with what the step has bounced off. `adheres`: whether `impacts` has an adhesion."""
    flags, impacts, pitch = grid.flags, grid.impacts, np.uint64(grid.impacts.shape[2])
    for n in range(len(spheres)):
        s = surfaces.wetting[n + 1]
        fx = fy = fz = tx = ty = tz = area = pressing = np.int64(0)
        for item in items_of(surfaces, n):
            record, later = surfaces.records[item], surfaces.records[item + np.uint64(AHEAD)]
            fetch(impacts, later, 4 + adheres)
            prefetch(flags, later.row * pitch + later.x)
            row, x, sums = record.row, record.x, record.sums
            blocked = flags[row * pitch + x]
            if blocked & SOLID:  # without the pressure here, the fluid would push the two bodies together
                other = grid.owners[row * pitch + x]
                mean = (
                    0.5 * EDGE * (spheres[n, PRESSURE] + spheres[n if other == WALL else other - 1, PRESSURE])
                )
                px, py, pz = mean * sums[1], mean * sums[2], mean * sums[3]
            else:
                pressure = np.float64(impacts[row, 3, x])
                adhesion = np.float64(impacts[row, 4, x]) if adheres else 0.0
                area += sums[0]
                pressing += sums[0] * int((pressure + s * adhesion) * COARSE)
                if blocked == record.links:
                    px, py, pz = (
                        np.float64(impacts[row, 0, x]),
                        np.float64(impacts[row, 1, x]),
                        np.float64(impacts[row, 2, x]),
                    )
                else:
                    px = _share_of(grid, record, blocked, (pressure, adhesion, s), np.int64(0))
                    py = _share_of(grid, record, blocked, (pressure, adhesion, s), np.int64(1))
                    pz = _share_of(grid, record, blocked, (pressure, adhesion, s), np.int64(2))
            whole = np.int64(px * FINE), np.int64(py * FINE), np.int64(pz * FINE)
            turning = cross(record.arm, whole)
            fx, fy, fz = fx + whole[0], fy + whole[1], fz + whole[2]
            tx, ty, tz = tx + turning[0], ty + turning[1], tz + turning[2]
        for part in range(tallies.shape[1]):
            tallies[n, part] = 0
        for part, value in enumerate((fx, fy, fz, tx, ty, tz)):
            tallies[n, MOMENTUM + part] = value
        tallies[n, AREA], tallies[n, PRESSING] = area, pressing


@inlined
def _tally_component(grid: Grid, surfaces: Surfaces, n: int, c: int, tally: np.ndarray) -> None:
    """Solid sites hold no fluid, so they add nothing."""
    moments, records, densities = grid.moments, surfaces.records, surfaces.densities
    straight = turning = 0.0, 0.0, 0.0
    wetted = 0.0
    for item in items_of(surfaces, n):
        record, sums = records[item], records[item].sums
        if c == 0:
            fetch(moments, records[item + np.uint64(AHEAD)], densities.shape[1])
        densities[item, c] = coarse(moments[record.row, c, record.x])
        rho = np.float64(densities[item, c])
        swept = rho * sums[1], rho * sums[2], rho * sums[3]
        straight, turning = plus(straight, swept), plus(turning, cross(record.arm, swept))
        wetted += rho * sums[0]
    for part, value in enumerate((*straight, *turning, wetted)):
        tally[FIRST_COMPONENT + PER_COMPONENT * np.int64(c) + SWEPT + part] = value


@bare_routine
def tally_resistance(grid: Grid, surfaces: Surfaces, tallies: np.ndarray) -> None:
    """With the densities and the links that `bouncing.push_fluid` will use."""
    records, densities, count = surfaces.records, surfaces.densities, np.uint64(surfaces.densities.shape[1])
    for n, tally in enumerate(tallies):
        for c in range(count):
            _tally_component(grid, surfaces, n, c, tally)
        xx_xy_yy = zx_yz_zz = us = vs = ws = uu_uv_vv = uw_vw_ww = 0.0, 0.0, 0.0  # u, v, w: the three spins
        for item in items_of(surfaces, n):
            rho, b, arm = 0.0, records[item].sums, records[item].arm
            for c in range(count):
                rho += densities[item, c]
            r = np.float64(arm[0]), np.float64(arm[1]), np.float64(arm[2])
            xx, yy, zz, yz, zx, xy = rho * b[4], rho * b[5], rho * b[6], rho * b[7], rho * b[8], rho * b[9]
            p, q, s = cross(r, (xx, xy, zx)), cross(r, (xy, yy, yz)), cross(r, (zx, yz, zz))
            u, v, w = (p[0], q[0], s[0]), (p[1], q[1], s[1]), (p[2], q[2], s[2])
            xx_xy_yy, zx_yz_zz = plus(xx_xy_yy, (xx, xy, yy)), plus(zx_yz_zz, (zx, yz, zz))
            us, vs, ws = plus(us, u), plus(vs, v), plus(ws, w)
            uu_uv_vv = plus(uu_uv_vv, (cross(r, u)[0], cross(r, v)[0], cross(r, v)[1]))
            uw_vw_ww = plus(uw_vw_ww, cross(r, w))
        uu, uv, vv = uu_uv_vv
        for part, value in enumerate((*xx_xy_yy, *zx_yz_zz, *us, uu, *vs, uv, vv, *ws, *uw_vw_ww)):
            tally[RESISTANCE + part] = value


@bare_routine
def find_loads(spheres: np.ndarray, tallies: np.ndarray, resistance: np.ndarray, load: np.ndarray) -> None:
    """From all ranks' tallies: force and torque about the centre are `load − resistance @ motion`."""
    for n, sphere in enumerate(spheres):
        matrix, centre, part = resistance[n], off_site(sphere), RESISTANCE
        for i in range(6):
            load[n, i] = tallies[n, MOMENTUM + i] / FINE
            for j in range(i + 1):
                matrix[i, j] = matrix[j, i] = tallies[n, part] * (6 * EDGE / COARSE)
                part += 1
        _shift_torque(load[n], centre)
        for i in range(6):
            _shift_torque(matrix[i], centre)
        for i in range(6):
            _shift_torque(matrix[:, i], centre)
        if tallies[n, AREA]:
            sphere[PRESSURE] = tallies[n, PRESSING] / (COARSE * tallies[n, AREA])


@inlined
def _shift_torque(load: np.ndarray, centre: tuple[float, float, float]) -> None:
    for axis, torque in enumerate(cross(centre, load)):
        load[3 + axis] -= torque
