"""Exact ray paths to the reflectors of a 3-D survey.

Stations are arrays [trace, (x, y, z)]: along the grid's axes from the centre of its first bin, with z down.
A path is a traveltime times v. It is infinite where a station lies below or inside the reflector.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sfcrs.core.arrays import Doubles, Points
from sfcrs.modelling.reflectors import Circle, rows_of
from sfcrs.modelling.survey_parameters import SurveyParameters


class NormalRays(NamedTuple):
    """With these, p = 2 w / v, X = 2 K_N·spread / v and H = 2 spread / (v·R_NIP)."""

    w: Doubles  # [trace, 2]: the horizontal part of the ray's direction where it emerges
    r_nip: Doubles
    k_n: Doubles
    spread: Doubles  # [trace, 2, 2]: I - w wᵀ, where the velocity is isotropic


@dataclass(frozen=True)
class DippingPlane:
    depth: float  # below the first bin
    dip: float  # radians
    azimuth: float  # in which it deepens, in radians from the grid's first axis
    amplitude: float

    def path(self, source: Doubles, receiver: Doubles) -> Doubles:
        is_above = (self._distance(source) > 0) & (self._distance(receiver) > 0)
        return np.where(is_above, _length(receiver - self.mirrored(source)), np.inf)

    def mirrored(self, station: Doubles) -> Doubles:
        return np.asarray(station - 2 * self._distance(station)[:, None] * self.up)

    def below(self, points: Points) -> Doubles:
        """The points of the plane that lie vertically below or above these x + iy."""
        downdip = points.real * math.cos(self.azimuth) + points.imag * math.sin(self.azimuth)
        return np.column_stack([points.real, points.imag, self.depth + math.tan(self.dip) * downdip])

    def normal_rays(self, station: Doubles) -> NormalRays:
        w = np.tile(self.up[:2], (len(station), 1))
        return NormalRays(w, self._distance(station), np.zeros(len(station)), _isotropic_spread(w))

    @property
    def strike(self) -> Doubles:
        return np.array([-math.sin(self.azimuth), math.cos(self.azimuth), 0.0])

    @cached_property
    def up(self) -> Doubles:
        sine = math.sin(self.dip)
        return np.array([sine * math.cos(self.azimuth), sine * math.sin(self.azimuth), -math.cos(self.dip)])

    def _distance(self, station: Doubles) -> Doubles:
        return np.asarray((station - (0, 0, self.depth)) @ self.up)


@dataclass(frozen=True)
class Sphere:
    """A point diffractor is a sphere without radius."""

    centre: tuple[float, float, float]
    radius: float
    amplitude: float

    def path(self, source: Doubles, receiver: Doubles) -> Doubles:
        """The ray stays in the plane through its ends and the centre, where the sphere is a circle."""
        first, second = source - self.centre, receiver - self.centre
        angle = np.arctan2(_length(np.cross(first, second)), np.sum(first * second, axis=1))
        half_turn = np.exp(0.5j * angle)
        circle = Circle(0j, self.radius, self.amplitude)
        return circle.path(-1j * _length(first) / half_turn, -1j * _length(second) * half_turn)

    def normal_rays(self, station: Doubles) -> NormalRays:
        outward = station - self.centre
        distance = _length(outward) + 1e-300
        w = outward[:, :2] / distance[:, None]
        return NormalRays(w, distance - self.radius, 1 / distance, _isotropic_spread(w))


@dataclass(frozen=True)
class AnisotropicBed:
    """A flat reflector under an elliptical medium, whose velocity is v except along one horizontal direction."""

    depth: float
    anisotropy: float  # the slow velocity is v·(1 - anisotropy)
    azimuth: float  # of the fast velocity, in radians from the grid's first axis
    amplitude: float

    def path(self, source: Doubles, receiver: Doubles) -> Doubles:
        down, up = self.depth - source[:, 2], self.depth - receiver[:, 2]
        offset = (receiver - source)[:, :2]
        squared = (down + up) ** 2 + np.sum(offset @ self._spread * offset, axis=1)
        return np.where((down > 0) & (up > 0), np.sqrt(squared), np.inf)

    def normal_rays(self, station: Doubles) -> NormalRays:
        count = len(station)
        spread = np.tile(self._spread, (count, 1, 1))
        return NormalRays(np.zeros((count, 2)), self.depth - station[:, 2], np.zeros(count), spread)

    @property
    def _spread(self) -> Doubles:
        fast = np.array([math.cos(self.azimuth), math.sin(self.azimuth)])
        slow = np.array([-fast[1], fast[0]]) / (1 - self.anisotropy)
        return np.asarray(np.outer(fast, fast) + np.outer(slow, slow))


def bodies_of(given: SurveyParameters, rotation: float) -> list[DippingPlane | Sphere | AnisotropicBed]:
    """The reflectors in the parameters' lists, whose azimuths are those of the map."""
    planes = rows_of(given, planez=None, planedip=0.0, planeazimuth=0.0, planeamp=1.0)
    spheres = rows_of(given, spherex=None, spherey=None, spherez=None, spherer=None, sphereamp=1.0)
    points = rows_of(given, pointx=None, pointy=None, pointz=None, pointamp=1.0)
    beds = rows_of(given, bedz=None, bedaniso=None, bedazimuth=0.0, bedamp=1.0)

    def on_grid(azimuth: float) -> float:
        return math.radians(azimuth - rotation)

    return [
        *(DippingPlane(z, math.radians(dip), on_grid(azimuth), amplitude) for z, dip, azimuth, amplitude in planes),
        *(Sphere((x, y, z), radius, amplitude) for x, y, z, radius, amplitude in spheres),
        *(Sphere((x, y, z), 0.0, amplitude) for x, y, z, amplitude in points),
        *(AnisotropicBed(z, fraction, on_grid(azimuth), amplitude) for z, fraction, azimuth, amplitude in beds),
    ]


def _length(vectors: Doubles) -> Doubles:
    return np.asarray(np.linalg.norm(vectors, axis=1))


def _isotropic_spread(w: Doubles) -> Doubles:
    return np.asarray(np.eye(2) - w[:, :, None] * w[:, None, :])
