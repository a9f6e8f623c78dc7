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
from sfcrs.methods.redatum.datum_sections import LANDING_MARGIN, RedatumPlan
from sfcrs.methods.redatum.rays import STEEPEST
from sfcrs.methods.redatum.redatum_parameters import RedatumParameters
from sfcrs.runtime.method import Results, Work
from sfcrs.runtime.threads import Threads

_USUAL_PERIOD, _USUAL_APERTURE = 10.0, 10.0  # samples and columns, where the attribute file does not say
_PLAUSIBLE = 0.02, 50  # times v0: a vf= outside this range has a wrong unit
_ROUNDING = 1e-3  # relative: a datum or a vf= that the user has copied from a header counts as that value


class Redatuming:
    """Gives `stack`, and `oattr` if it is asked for.

    Rays and wavefronts are the same for every operator, so the moved attributes keep that of the file.
    """

    passes = ((RedatumPlan.land, 2.0), (regrid, 2.0), (blend_landings, 4.0))

    def __init__(self, stack: Dataset, given: RedatumParameters, attr: Dataset, with_attributes: bool = True) -> None:
        file = AttributeFile(attr)
        self.stack = stack
        self.file = file
        self.ground = file.ground()
        self._cmin = given.cmin
        check_same_grid(stack, file)
        time, x = file.time, file.x
        sites = self.ground.sites
        vf = given.vf or float(np.mean(sites[:, V0]))
        _check_reach(given, self.ground, vf, record=time.last - min(time.origin, 0))

        height = given.datum - sites[:, ELEVATION]
        is_on_datum = self.ground.level and not height.any()
        self._unchanged = is_on_datum and bool((sites[:, V0] == vf).all())
        largest_shift = np.abs(height).max() * math.tan(STEEPEST) / abs(x.step)  # in columns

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
            farthest=math.ceil(min(largest_shift, x.n)) + LANDING_MARGIN,
            names=("stack", "oattr") if with_attributes else ("stack",),
        )

        level = np.zeros((1, len(SITE_FIELDS)))  # the datum, as the site of the moved attributes
        level[0, ELEVATION] = given.datum
        level[0, V0] = vf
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
        self.count = x.n
        self.chosen = {"vf": vf}

    def __str__(self) -> str:
        elevation = self.ground.sites[:, ELEVATION]
        low, high = elevation.min(), elevation.max()
        return f"times: {self.file.time}; midpoints: {self.file.x}; {self.ground.kind} surface from {low:g} to {high:g}"

    def memory(self, outputs: range) -> float:
        dips = self.file.dips
        per_input_sample = 10 + 120 * dips  # bytes, mostly for the landings
        per_output_sample = 200 + 200 * dips  # mostly for the slots, and for making the attributes
        return self.file.time.n * (len(self._columns(outputs)) * per_input_sample + len(outputs) * per_output_sample)

    def load(self, outputs: range) -> Work:
        columns = self._columns(outputs)
        numbers = np.array(columns)
        own = range(outputs.start - columns.start, outputs.stop - columns.start)
        stack = StoredTraces(self.stack).read(numbers)
        planes = self.file.read(numbers)[:, : len(PLANES)]
        check_finite(stack, numbers, self.file.time, "repair it, or stack again")
        if self._unchanged:
            return partial(_as_they_are, self.plan.names, stack[own], planes[:, :, own])
        cmin = self.file.noise_coherence(self.file.time.values, numbers)
        if self._cmin is not None:
            cmin[:] = self._cmin
        return partial(self.plan.sections, own, stack, planes, self.ground.sites[numbers], cmin)

    def _columns(self, outputs: range) -> range:
        """The outputs with their halo: as far as a sample moves, plus the aperture that separates dips."""
        reach = self.plan.farthest + math.ceil(self.plan.apm.max()) + 2 * LANDING_MARGIN
        return range(max(outputs.start - reach, 0), min(outputs.stop + reach, self.file.x.n))


def _as_they_are(names: tuple[str, ...], stack: Singles, planes: Singles, _: Threads) -> Results:
    return dict(zip(names, (stack, planes), strict=False))


def _check_reach(given: RedatumParameters, ground: Ground, vf: float, record: float) -> None:
    """Refuse a velocity or a datum that cannot be meant. `record` is the length of the time axis, in seconds."""
    v0 = float(np.mean(ground.sites[:, V0]))
    if not _PLAUSIBLE[0] < vf / v0 < _PLAUSIBLE[1]:
        raise InputError(f"vf={vf:g} is far from v0={v0:g}; give it in the same unit")

    elevation = ground.sites[:, ELEVATION]
    low, high = elevation.min(), elevation.max()
    surface = f"the surface lies from {low:g} to {high:g}"
    least_delay = 2 * max(given.datum - high, low - given.datum) / vf
    if least_delay >= record:
        raise InputError(f"datum={given.datum:g} moves every sample off the time axis: {surface}; check its unit")

    is_below_ground = given.datum < high - _ROUNDING * (high - low) - 1e-9 * abs(high)
    if not is_below_ground:
        return
    if given.vf is not None and abs(vf / v0 - 1) > _ROUNDING:
        raise InputError(f"vf= fills in above the surface, but datum={given.datum:g} is below it: {surface}; raise it")
    warn(f"datum={given.datum:g} is below ground ({surface}); what lies above is stripped off, in velocity v0")
