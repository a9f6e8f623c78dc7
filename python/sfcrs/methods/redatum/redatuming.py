"""Redatuming as a method on blocks.

It follows Heilmann, "Extensions of the Common-Reflection-Surface stack considering the surface topography and the
near-surface velocity gradient".
"""

import math
from functools import partial

import numpy as np

from sfcrs.attributes.attribute_file import AttributeFile, attribute_product, check_same_grid
from sfcrs.attributes.planes import PLANES
from sfcrs.core.arrays import Singles
from sfcrs.core.dataset import Dataset, Product
from sfcrs.core.errors import InputError, warn
from sfcrs.geometry.ground import ELEVATION, SITE_FIELDS, V0, Ground
from sfcrs.geometry.line import StoredTraces
from sfcrs.geometry.profiles import topography_keys
from sfcrs.geometry.survey import check_finite
from sfcrs.kernels.imaging.moved_patches import blend_landings
from sfcrs.kernels.imaging.regrid import regrid
from sfcrs.methods.redatum.datum_sections import RedatumPlan
from sfcrs.methods.redatum.rays import STEEPEST
from sfcrs.methods.redatum.redatum_parameters import RedatumParameters
from sfcrs.runtime.method import Results, Work
from sfcrs.runtime.threads import Threads

_USUAL_PERIOD, _USUAL_APERTURE = 10.0, 10.0  # samples and columns, where the attribute file does not say


class Redatuming:
    """Gives `stack`, and `oattr` if it is asked for.

    Rays and wavefronts are the same for every operator, so the moved attributes keep that of the file.
    """

    passes = ((RedatumPlan.land, 2.0), (regrid, 2.0), (blend_landings, 4.0))

    def __init__(self, stack: Dataset, given: RedatumParameters, attr: Dataset, with_attributes: bool = True) -> None:
        self.stack, self.file, self._cmin = stack, AttributeFile(attr), given.cmin
        file, self.ground = self.file, self.file.ground()
        check_same_grid(stack, file)
        time, x, sites = file.time, file.x, self.ground.sites
        vf = given.vf or float(np.mean(sites[:, V0]))
        height = given.datum - sites[:, ELEVATION]
        _check_reach(given, self.ground, vf, time.last - min(time.origin, 0))
        self._unchanged = self.ground.level and not height.any() and bool((sites[:, V0] == vf).all())

        apm = file.recorded_apertures().get("apm")
        frequency = file.header.number("fdom", 1 / (_USUAL_PERIOD * time.step))
        self.plan = RedatumPlan(
            time=time,
            dx=x.step,
            datum=given.datum,
            vf=vf,
            blend=given.blend,
            apm=np.maximum(apm.at(time.values) / abs(x.step), 1) if apm else np.full(time.n, _USUAL_APERTURE),
            period=1 / (max(frequency, 1e-9) * time.step),
            farthest=math.ceil(min(np.abs(height).max() * math.tan(STEEPEST) / abs(x.step), x.n)) + 2,
            names=("stack", "oattr")[: 1 + with_attributes],
        )
        level = np.zeros((1, len(SITE_FIELDS)))
        level[0, ELEVATION], level[0, V0] = given.datum, vf
        keys = {
            **file.carried_keys(),
            "v0": vf,
            "crs_surface": "flat",
            "crs_datum": given.datum,
            **topography_keys(None, ""),
        }
        products = {
            "stack": Product((time, x), keys),
            "oattr": attribute_product(time, x, file.dips, Ground("flat", x, level, None), keys, file.operator),
        }
        self.products = {name: products[name] for name in self.plan.names}
        self.count, self.chosen = x.n, {"vf": vf}

    def __str__(self) -> str:
        low, high = (float(bound(self.ground.sites[:, ELEVATION])) for bound in (np.min, np.max))
        return f"times: {self.file.time}; midpoints: {self.file.x}; {self.ground.kind} surface from {low:g} to {high:g}"

    def memory(self, outputs: range) -> float:
        dips = self.file.dips
        return self.file.time.n * (len(self._columns(outputs)) * (10 + 120 * dips) + len(outputs) * (200 + 200 * dips))

    def load(self, outputs: range) -> Work:
        columns = self._columns(outputs)
        numbers, own = np.array(columns), range(outputs.start - columns.start, outputs.stop - columns.start)
        stack, planes = StoredTraces(self.stack).read(numbers), self.file.read(numbers)[:, : len(PLANES)]
        check_finite(stack, numbers, self.file.time, "repair it, or stack again")
        if self._unchanged:
            return partial(_as_they_are, self.plan.names, stack[own], planes[:, :, own])
        cmin = self.file.noise_coherence(self.file.time.values, numbers)
        if self._cmin is not None:
            cmin[:] = self._cmin
        return partial(self.plan.sections, own, stack, planes, self.ground.sites[numbers], cmin)

    def _columns(self, outputs: range) -> range:
        reach = self.plan.farthest + math.ceil(self.plan.apm.max()) + 4
        return range(max(outputs.start - reach, 0), min(outputs.stop + reach, self.file.x.n))


def _as_they_are(names: tuple[str, ...], stack: Singles, planes: Singles, _: Threads) -> Results:
    return dict(zip(names, (stack, planes), strict=False))


def _check_reach(given: RedatumParameters, ground: Ground, vf: float, record: float) -> None:
    elevation, v0 = ground.sites[:, ELEVATION], float(np.mean(ground.sites[:, V0]))
    low, high, surface = (
        elevation.min(),
        elevation.max(),
        f"the surface lies from {elevation.min():g} to {elevation.max():g}",
    )
    if not 0.02 < vf / v0 < 50:
        raise InputError(f"vf={vf:g} is far from v0={v0:g}; give it in the same unit")
    if 2 * max(given.datum - high, low - given.datum) / vf >= record:
        raise InputError(f"datum={given.datum:g} moves every sample off the time axis: {surface}; check its unit")
    if given.datum < high - 1e-3 * (high - low) - 1e-9 * abs(high):
        if given.vf is not None and abs(vf / v0 - 1) > 1e-3:
            raise InputError(
                f"vf= fills in above the surface, but datum={given.datum:g} is below it: {surface}; raise it"
            )
        warn(f"datum={given.datum:g} is below ground ({surface}); what lies above is stripped off, in velocity v0")
