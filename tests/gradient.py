"""Exact times in a medium whose velocity is linear in x and z, without any code of the package."""

import numpy as np

from exact import ricker
from files import write_rsf

V0, GX, GZ = 1800.0, 0.0, 0.7


def velocity(x, z, gx=GX):
    return V0 + gx * x + GZ * z


def time(x1, z1, x2, z2, gx=GX):
    g2 = gx**2 + GZ**2
    apart2 = (x2 - x1) ** 2 + (z2 - z1) ** 2
    return np.arccosh(1 + g2 * apart2 / (2 * velocity(x1, z1, gx) * velocity(x2, z2, gx))) / np.sqrt(g2)


def picks_of(x, point_x, point_z, gx=GX):
    """The table of the NIP waves from those points to the surface at x, as attributes for the velocity V0."""
    before, here, after = (time(x + step, 0, point_x, point_z, gx) for step in (-1, 0, 1))
    sine = V0 * (after - before) / 2
    columns = x, 2 * here, np.degrees(np.arcsin(sine)), V0 * (after - 2 * here + before) / (1 - sine**2)
    return np.rec.fromarrays(columns, names="x,time,angle,knip")


def record(points, depths, source, receiver, t):
    """Diffractions from points x + iz, and reflections from level beds. Stations are x + iz too."""
    s, g = source[..., None], receiver[..., None]
    traces = 0
    for each in points:
        traces += ricker(t - sum(time(end.real, end.imag, each.real, each.imag) for end in (s, g)))
    for z in depths:
        x = s.real + (g.real - s.real) * np.linspace(0.3, 0.7, 81)
        traces += ricker(t - sum(time(end.real, end.imag, x, z) for end in (s, g)).min(axis=-1, keepdims=True))
    return traces.astype(np.float32)


def write_model(name, x, z, keys="unit1=m unit2=m"):
    axes = f"o1={z[0]} d1={z[1] - z[0]} o2={x[0]} d2={x[1] - x[0]} label1=Depth"
    return write_rsf(name, velocity(x[:, None], z), f"{axes} {keys}")
