"""From a block of the stack and its attributes to those on the datum."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from sfcrs.attributes import planes as attributes
from sfcrs.core.arrays import Doubles, Singles
from sfcrs.core.axis import Axis
from sfcrs.geometry.ground import ELEVATION
from sfcrs.kernels.imaging import moved_patches, regrid
from sfcrs.kernels.sweeps.gather import PAD
from sfcrs.methods.redatum.rays import Continued, continued
from sfcrs.runtime.method import Results
from sfcrs.runtime.panels import padded_rows
from sfcrs.runtime.threads import Threads

_TIGHTEST_BEND = 0.125  # periods per column²: near a focus an event is tighter than the grid can show
LANDING_MARGIN = 2  # columns beside its landing that a sample still serves
_COLUMNS_AT_A_TIME = 16  # bounds the temporary arrays. It does not change the result
_MOVED_ATTRIBUTES = 3  # the angle in radians, K_NIP and K_N


@dataclass(frozen=True)
class RedatumPlan:
    """All that a block needs besides its samples."""

    time: Axis
    dx: float
    datum: float
    vf: float
    blend: bool
    apm: Doubles  # at each sample, in columns
    period: float  # in samples
    farthest: int  # columns that a sample may move
    names: tuple[str, ...]

    def sections(
        self, own: range, stack: Singles, planes: Singles, sites: Doubles, cmin: Doubles, threads: Threads
    ) -> Results:
        """`own` are the columns wanted, among those of the other arrays; `planes` are [dip, plane, column, time]."""
        dips = len(planes)
        samples = self.time.n
        landings = np.zeros((len(stack), samples, dips, regrid.FIELDS))
        moved = np.zeros((len(stack), samples, dips, _MOVED_ATTRIBUTES), np.float32)
        work = partial(self.land, planes, sites, cmin, landings, moved)
        threads.each(range(len(stack)), work, most=_COLUMNS_AT_A_TIME)

        rows = padded_rows(*stack.shape)
        rows[:, PAD:-PAD] = stack
        delay = 2 * (self.datum - sites[:, ELEVATION]) / (self.vf * self.time.step)
        section = regrid.Section(
            rows=rows, landings=landings, vertical_delay=delay, apm=self.apm, period=self.period, farthest=self.farthest
        )

        out = np.zeros((len(own), samples), np.float32)
        chosen = np.zeros((len(own), samples, dips + 1, regrid.CHOICE_FIELDS))
        if "oattr" in self.names or not self.blend:  # attributes are never blended: they come from the nearest landing
            threads.each(range(len(own)), partial(regrid.regrid, section, own.start, out, chosen))
        if self.blend:
            out[:] = 0
            work = partial(moved_patches.blend_landings, section, own.start, out)
            threads.each(range(len(own)), work, partial(moved_patches.new_scratch, section))
        if "oattr" not in self.names:
            return {"stack": out}
        vertical = self._vertical(planes[0][:, own], sites[own], delay[own])
        return {"stack": out, "oattr": self._planes(landings, moved, chosen, vertical)}

    def land(
        self, planes: Singles, sites: Doubles, cmin: Doubles, landings: Doubles, moved: Singles, first: int, end: int
    ) -> None:
        """Fill `landings` and `moved` for some columns."""
        part = slice(first, end)
        landings[part], moved[part] = self._landings(planes[:, :, part], sites[part], cmin[part])

    def _landings(self, planes: Singles, sites: Doubles, cmin: Doubles) -> tuple[Doubles, Doubles]:
        """The kernel's fields, and the new angle, K_NIP and K_N, both [column, sample, dip, field]."""
        dt, dx = self.time.step, self.dx
        old = planes.transpose(1, 2, 3, 0).astype(np.float64)  # [plane, column, sample, dip]
        angle = np.radians(old[attributes.ANGLE])
        coherence = old[attributes.COHERENCE]
        site = sites.T[..., None, None]
        new = continued(angle, old[attributes.K_NIP], old[attributes.K_N], site, self.datum, self.vf)

        is_above_reflector = (new.k_nip > 0) & (self.time.values[:, None] + new.delay > 0)
        is_in_reach = np.abs(new.shift / dx) <= self.farthest - LANDING_MARGIN
        lands = new.arrives & is_above_reflector & is_in_reach & (coherence >= cmin[..., None])

        # The derivatives of the zero-offset time, along the surface and along the datum, in samples and columns.
        _, surface_slope, surface_bend, v0, *_ = site
        along = np.sin(angle) + surface_slope * np.cos(angle)
        across = np.cos(angle) - surface_slope * np.sin(angle)
        old_slope = 2 * along / v0 * dx / dt
        old_bend = 2 * (old[attributes.K_N] * across**2 + surface_bend * np.cos(angle)) / v0 * dx**2 / dt
        new_slope = 2 * np.sin(new.angle) / self.vf * dx / dt
        new_bend = 2 * new.k_n * np.cos(new.angle) ** 2 / self.vf * dx**2 / dt
        tightest = _TIGHTEST_BEND * self.period

        landings = np.empty((*angle.shape, regrid.FIELDS))
        landings[..., regrid.SHIFT] = new.shift / dx
        landings[..., regrid.DELAY] = new.delay / dt
        landings[..., regrid.OLD_SLOPE] = old_slope
        landings[..., regrid.OLD_BEND] = old_bend
        landings[..., regrid.SLOPE] = new_slope
        landings[..., regrid.BEND] = np.clip(new_bend, -tightest, tightest)
        landings[..., regrid.COHERENCE] = coherence * lands
        return landings, np.stack([new.angle, new.k_nip, new.k_n], axis=-1)

    def _vertical(self, planes: Singles, sites: Doubles, delay: Doubles) -> Continued:
        """A flat, vertical stand-in for the samples that no event reaches, from the NMO velocity below them."""
        source = np.clip(np.round(np.arange(self.time.n) - delay[:, None]), 0, self.time.n - 1).astype(int)
        time = np.maximum(self.time.values[source], self.time.step)
        v_nmo = np.take_along_axis(planes[attributes.V_NMO], source, axis=1).astype(np.float64)
        radius_at_surface = time * v_nmo**2 / (2 * self.vf)  # R_NIP in the filling layer
        radius = radius_at_surface + self.datum - sites[:, ELEVATION, None]
        radius = np.maximum(radius, 0.5 * self.vf * self.time.step)
        zero = np.zeros_like(radius)
        everywhere = np.ones(radius.shape, bool)
        return Continued(shift=zero, delay=zero, angle=zero, k_nip=1 / radius, k_n=zero, arrives=everywhere)

    def _planes(self, landings: Doubles, moved: Singles, chosen: Doubles, vertical: Continued) -> Singles:
        """The attribute file's planes [dip, plane, column, sample], with the most coherent landing first."""
        landing_of_slot = tuple(
            chosen[..., each].astype(np.intp) for each in (regrid.COLUMN, regrid.SAMPLE, regrid.DIP)
        )
        is_filled = chosen[..., regrid.DISTANCE] > 0
        coherence = landings[..., regrid.COHERENCE][landing_of_slot] * is_filled
        order = np.argsort(-coherence, axis=2, kind="stable")[..., :-1]  # there is one slot more than there are dips
        coherence = np.take_along_axis(coherence, order, axis=2)
        landed = np.take_along_axis(moved[landing_of_slot], order[..., None], axis=2)

        has_event = coherence > 0
        angle = np.where(has_event, landed[..., 0], vertical.angle[..., None])
        k_nip = np.where(has_event, landed[..., 1], vertical.k_nip[..., None])
        k_n = np.where(has_event, landed[..., 2], vertical.k_n[..., None])
        time = np.maximum(self.time.values, self.time.step)[:, None]
        v_nmo = np.sqrt(2 * self.vf / (time * k_nip)) / np.cos(angle)
        return np.array([np.degrees(angle), k_nip, k_n, coherence, v_nmo], np.float32).transpose(3, 0, 1, 2)
