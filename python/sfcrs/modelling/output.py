"""A synthetic line as the contents of RSF files."""

from dataclasses import replace

import numpy as np

from sfcrs.attributes.attribute_file import attribute_product, ground_planes
from sfcrs.core.arrays import Integers, Singles
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Product
from sfcrs.geometry.ground import BEND, ELEVATION, SITE_FIELDS, SLOPE, V0, Ground
from sfcrs.geometry.profiles import Profile, topography_keys
from sfcrs.geometry.projection import Projection
from sfcrs.io.trace_headers import Scalars, trace_headers
from sfcrs.io.trace_table import COLUMNS
from sfcrs.modelling.synthetic_line import SyntheticLine


class SyntheticFiles:
    """The gathers as a CMP cube, or as a trace list if `head` names the table of trace headers."""

    def __init__(self, line: SyntheticLine, head: str | None) -> None:
        self.line, given = line, line.given
        traces = Axis(given.nx * given.nh, label="Trace")
        listed = Product((line.time, traces), {"head": head, "lengthunit": given.unit})
        self.table = Product((Axis(COLUMNS), replace(traces, label="")), integers=True)
        reach = max(abs(given.h0), abs(line.half_offset.last))
        x = given.x0 + given.dx * np.arange(-int(reach / given.dx) - 1, given.nx + int(reach / given.dx) + 1)
        self._stations = Profile(x, line.elevation(x))
        self._relief = self._stations if self._stations.values.any() else None
        keys = {"CDPtype": 1, **topography_keys(self._relief, given.unit)}
        self.data = listed if head else Product((line.time, line.half_offset, line.midpoint), keys)
        self.section = Product((line.time, line.midpoint), {"crs_surface": self._ground().kind})

    def headers(self, numbers: range) -> Integers:
        """The rows of the table for some gathers."""
        line = self.line
        h = np.tile(line.half_offset.values, len(numbers))
        x = np.repeat(line.midpoint.values[numbers], line.half_offset.n)
        cdp = np.repeat(numbers, line.half_offset.n)
        scalars = Scalars.to_hold(float(np.abs(self._stations.x).max()), float(np.abs(self._stations.values).max()))
        elevations = line.elevation(x - h), line.elevation(x + h)
        return trace_headers(
            numbers.start * line.half_offset.n, cdp + 1, x, h, elevations, Projection(), scalars, line.time
        )

    def attributes(self) -> tuple[Product, Singles]:
        """The true attributes as an attribute file."""
        line, ground, planes = self.line, self._ground(), self.line.attributes()
        further = ground_planes(ground, line.midpoint.values)[..., None] + np.zeros_like(planes[:, :1])
        product = attribute_product(line.time, line.midpoint, len(planes), ground, {"v0": line.given.v})
        return product, np.concatenate([planes, further], axis=1, dtype=np.float32)

    def _ground(self) -> Ground:
        x, step = self.line.midpoint.values, self.line.given.dx
        before, at, after = (self.line.elevation(x + side * step, rough=False) for side in (-1, 0, 1))
        sites = np.zeros((len(x), len(SITE_FIELDS)))
        sites[:, ELEVATION], sites[:, V0] = self.line.elevation(x), self.line.given.v
        sites[:, SLOPE], sites[:, BEND] = (after - before) / (2 * step), (after - 2 * at + before) / step**2
        return Ground("rugged" if np.ptp(self._stations.values) else "flat", self.line.midpoint, sites, self._relief)
