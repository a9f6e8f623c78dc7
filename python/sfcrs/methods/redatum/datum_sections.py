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
        dips, samples = len(planes), self.time.n
        landings = np.zeros((len(stack), samples, dips, regrid.FIELDS))
        moved = np.zeros((len(stack), samples, dips, 3), np.float32)
        threads.each(range(len(stack)), partial(self.land, planes, sites, cmin, landings, moved), most=16)
        rows = padded_rows(*stack.shape)
        rows[:, PAD:-PAD] = stack
        delay = 2 * (self.datum - sites[:, ELEVATION]) / (self.vf * self.time.step)
        section = regrid.Section(rows, landings, delay, self.apm, self.period, self.farthest)
        out, chosen = (
            np.zeros((len(own), samples), np.float32),
            np.zeros((len(own), samples, dips + 1, regrid.CHOICE_FIELDS)),
        )
        if "oattr" in self.names or not self.blend:
            threads.each(range(len(own)), partial(regrid.regrid, section, own.start, out, chosen))
        if self.blend:
            out[:] = 0
            work = partial(moved_patches.blend_landings, section, own.start, out)
            threads.each(range(len(own)), work, partial(moved_patches.new_room, section))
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
        old, site = planes.transpose(1, 2, 3, 0).astype(np.float64), sites.T[..., None, None]
        angle, dt, dx = np.radians(old[attributes.ANGLE]), self.time.step, self.dx
        new = continued(angle, old[attributes.K_NIP], old[attributes.K_N], site, self.datum, self.vf)
        lands = new.arrives & (new.k_nip > 0) & (self.time.values[:, None] + new.delay > 0)
        lands &= (old[attributes.COHERENCE] >= cmin[..., None]) & (np.abs(new.shift / dx) <= self.farthest - 2)
        _, slope, bend, v0, *_ = site
        along, across = np.sin(angle) + slope * np.cos(angle), np.cos(angle) - slope * np.sin(angle)
        tightest = _TIGHTEST_BEND * self.period
        fields = (
            new.shift / dx,
            new.delay / dt,
            2 * along / v0 * dx / dt,
            2 * (old[attributes.K_N] * across**2 + bend * np.cos(angle)) / v0 * dx**2 / dt,
            2 * np.sin(new.angle) / self.vf * dx / dt,
            np.clip(2 * new.k_n * np.cos(new.angle) ** 2 / self.vf * dx**2 / dt, -tightest, tightest),
            old[attributes.COHERENCE] * lands,
        )
        return np.stack(fields, axis=-1), np.stack([new.angle, new.k_nip, new.k_n], axis=-1)

    def _vertical(self, planes: Singles, sites: Doubles, delay: Doubles) -> Continued:
        """A flat, vertical stand-in for the samples that no event reaches, from the NMO velocity below them."""
        source = np.clip(np.round(np.arange(self.time.n) - delay[:, None]), 0, self.time.n - 1).astype(int)
        time = np.maximum(self.time.values[source], self.time.step)
        below = (
            time * np.take_along_axis(planes[attributes.V_NMO], source, axis=1).astype(np.float64) ** 2 / (2 * self.vf)
        )
        radius = np.maximum(below + self.datum - sites[:, ELEVATION, None], 0.5 * self.vf * self.time.step)
        zero = np.zeros_like(radius)
        return Continued(zero, zero, zero, 1 / radius, zero, zero == 0)

    def _planes(self, landings: Doubles, moved: Singles, chosen: Doubles, vertical: Continued) -> Singles:
        """The attribute file's planes, with the most coherent landing first."""
        where = tuple(chosen[..., field].astype(np.intp) for field in (regrid.COLUMN, regrid.SAMPLE, regrid.DIP))
        coherence = landings[..., regrid.COHERENCE][where] * (chosen[..., regrid.DISTANCE] > 0)
        order = np.argsort(-coherence, axis=2, kind="stable")[..., :-1]
        coherence = np.take_along_axis(coherence, order, axis=2)
        landed = np.take_along_axis(moved[where], order[..., None], axis=2)
        angle, k_nip, k_n = (
            np.where(coherence > 0, landed[..., k], stand_in[..., None])
            for k, stand_in in enumerate((vertical.angle, vertical.k_nip, vertical.k_n))
        )
        time = np.maximum(self.time.values, self.time.step)[:, None]
        v_nmo = np.sqrt(2 * self.vf / (time * k_nip)) / np.cos(angle)
        return np.array([np.degrees(angle), k_nip, k_n, coherence, v_nmo], np.float32).transpose(3, 0, 1, 2)
