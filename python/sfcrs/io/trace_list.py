"""A trace list as a line, from its table of trace headers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles, Flags, Indices, Points
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError
from sfcrs.core.header import Header
from sfcrs.core.units import length_unit
from sfcrs.geometry.check.headers import HeaderChoices, checked_geometry, stations_in
from sfcrs.geometry.check.station_depths import station_depths, warn_if_counted_twice
from sfcrs.geometry.check.trace_words import TraceWords
from sfcrs.geometry.line import DelayedTraces, Line, StoredTraces, Traces
from sfcrs.geometry.survey import CHUNK_SAMPLES
from sfcrs.io.buried_stations import BuriedStations, buried_choice, buried_stations
from sfcrs.io.input_parameters import HeaderTable, PrestackInput, TraceHeaders
from sfcrs.io.tapes.samples import from_ibm
from sfcrs.io.trace_table import COLUMN, Columns, columns_in, delays, is_component, is_dead, is_seismic, scaled
from sfcrs.io.unapplied_words import warn_of_unapplied_words

_NEEDED = (
    *("trid", "cdp", "cdpt", "offset", "selev", "gelev", "scalel", "scalco", "sx", "sy", "gx", "gy"),
    *("counit", "delrt", "tscalar", "cdpx", "cdpy"),
    *("sdepth", "swdep", "gwdep", "sut", "tstat", "corr", "slen"),
)
_CORRELATED = 2  # a value of corr
_FLOAT_COORDINATES = 1e-4, 1e9  # the sizes that a coordinate can have


def listed_line(data: Dataset, table: Dataset, given: PrestackInput, usable: Flags, drop_wild: bool) -> Line:
    """The usable traces of a list, placed by a table that has passed the check of the geometry."""
    header, name = data.header, table.header.name
    keys, words, counted = read_words(data, table, given, usable)
    geometry = checked_geometry(words, counted, _choices(given, drop_wild))
    buried = buried_stations(name, keys, geometry.depths.burial, geometry.placed, buried_choice(given.buried, header))
    if buried.burial:
        warn_if_counted_twice(name, geometry.depths, geometry.positions, geometry.placed)
    line = Line(
        traces=StoredTraces(data),
        time=header.time_axis(),
        midpoint=geometry.midpoint,
        half_offset=geometry.half_offset,
        usable=geometry.placed,
        unit=words.unit,
        half=given.half is not False,
        elevations=(geometry.elevations.source, geometry.elevations.receiver),
        burial=buried.burial,
        uphole=buried.uphole,
        burial_ignored=buried.burial_ignored,
        at_sea=geometry.depths.at_sea,
        correlated=is_correlated(keys),
        elevation_fault=geometry.elevations.fault,
        on_map=geometry.on_map,
        map=geometry.map,
    )
    warn_of_unapplied_words(header, table, line.usable, is_aligned(header))
    if is_aligned(header):
        return line
    traces, time = on_one_time_axis(line.traces, line.time, line.usable, delays(keys["delrt"], keys["tscalar"]))
    return replace(line, traces=traces, time=time)


def read_words(data: Dataset, table: Dataset, given: HeaderTable, usable: Flags) -> tuple[Columns, TraceWords, Flags]:
    """The table's columns, what they say of the geometry, and which of the usable traces are seismic."""
    header, name = data.header, table.header.name
    rows = math.prod(table.header.shape[1:])
    if rows != len(usable):
        raise InputError(f"{name} has {rows} trace headers, but {header.name} has {len(usable)} traces")
    keys = columns_of(table)
    counted = _counted(name, keys, is_seismic(keys["trid"]) & usable)
    unit = length_unit(header.text("lengthunit"))
    return keys, _words(name, keys, given, unit, header.time_axis().last, partial(_blank, data)), counted


def is_correlated(keys: Columns) -> bool:
    """Whether most headers show a vibrator's sweep."""
    return bool(np.median((keys["corr"] == _CORRELATED) | (keys["slen"] > 0)) > 0.5)


def is_aligned(header: Header) -> bool:
    """Whether a method has put all traces of a list on its time axis, whatever delays their table states."""
    return header.text("crs_aligned") == "y" or bool(header.text("ohead"))


@dataclass(frozen=True)
class WantedGeometry:
    """Where the traces of a table lie on a known line."""

    midpoint: Doubles
    half_offset: Doubles
    elevations: tuple[Doubles, Doubles]  # of the ground or sea at source and receiver
    buried: BuriedStations
    seismic: Flags
    dead: Flags  # by trid, as opposed to auxiliary


def wanted_words(table: Dataset, given: HeaderTable, unit: str, record: float) -> tuple[Columns, TraceWords, Flags]:
    """As `read_words`, for a table without samples. If all its traces are dead, those count."""
    name, keys = table.header.name, columns_of(table)
    seismic = is_seismic(keys["trid"])
    words = _words(name, keys, given, unit, record, lambda numbers: np.zeros(len(numbers), bool))
    return keys, words, _counted(name, keys, seismic if seismic.any() else is_dead(keys["trid"]))


def wanted_geometry(table: Dataset, given: TraceHeaders, line: Line) -> WantedGeometry:
    name = table.header.name
    keys, words, counted = wanted_words(table, given, line.unit, line.time.last)
    seismic, dead = is_seismic(keys["trid"]), is_dead(keys["trid"])
    source, receiver = stations_in(words, counted, _choices(given, drop_wild=False))
    midpoint, half_offset = line.map.projection.traces(source, receiver)
    positions = np.array([line.map.projection.local(each).real for each in (source, receiver)])
    depths = station_depths(words, positions, counted, sea_known=line.at_sea)
    buried = buried_stations(name, keys, depths.burial, seismic | dead, _wanted_buried(given, line))
    heights = list(depths.surface)
    for side in (0, 1):
        known_on_line = line.elevations is not None and line.elevations[side][line.usable].any()
        if heights[1 - side].any() and not heights[side].any() and known_on_line and line.map.ground:
            heights[side] = line.map.ground.at(positions[side])
    return WantedGeometry(midpoint, half_offset, (heights[0], heights[1]), buried, seismic, dead)


def _wanted_buried(given: TraceHeaders, line: Line) -> bool | None:
    """Wanted traces are like the line's own: at their depths, or corrected to the surface."""
    if given.buried is not None:
        return given.buried
    if line.burial_ignored:
        return False
    return True if line.burial or line.uphole is not None else None


def columns_of(table: Dataset) -> Columns:
    """The columns of a table that bear on the geometry, by name."""
    header = table.header
    if header.shape[0] <= COLUMN["gy"] or table.rows(np.arange(1)).dtype.kind != "i":
        raise InputError(f"{header.name} is not a table of trace headers; give the integer tfile= of sfcrsread")
    return columns_in(table, _NEEDED)


def _counted(name: str, keys: Columns, counted: Flags) -> Flags:
    if not counted.any():
        raise InputError(f"{name} leaves no seismic trace: all are masked, or dead or auxiliary by their trid")
    components = np.unique(keys["trid"][counted & is_component(keys["trid"])]).tolist()
    if len(components) > 1:
        raise InputError(
            f"{name} mixes several components (trid {', '.join(map(str, components))}); "
            "choose one with select=trid:NUMBER of sfcrsread"
        )
    return counted


def _choices(given: TraceHeaders, drop_wild: bool) -> HeaderChoices:
    return HeaderChoices(
        scalar_given=given.scalco is not None, cdp_spacing=given.dcdp, crooked=given.crooked, drop_wild=drop_wild
    )


def _words(
    name: str, keys: Columns, given: HeaderTable, unit: str, record: float, is_blank: Callable[[Indices], Flags]
) -> TraceWords:
    scalco = keys["scalco"] if given.scalco is None else given.scalco
    scalel = keys["scalel"] if given.scalel is None else given.scalel
    source, receiver, cdp = (
        scaled(keys[end + "x"], scalco) + 1j * scaled(keys[end + "y"], scalco) for end in ("s", "g", "cdp")
    )
    seismic = np.flatnonzero(is_seismic(keys["trid"]) & ((source != 0) | (receiver != 0)))
    return TraceWords(
        name=name,
        source=source,
        receiver=receiver,
        cdp_point=cdp,
        as_floats=partial(_as_floats, keys, seismic),
        scalco=int(np.median(keys["scalco"][seismic])) if len(seismic) else 0,
        geographic=bool(len(seismic) and np.isin(keys["counit"][seismic], (2, 3, 4)).all()),
        offset=keys["offset"].astype(np.float64),
        cdp=keys["cdp"],
        selev=scaled(keys["selev"], scalel),
        gelev=scaled(keys["gelev"], scalel),
        sdepth=scaled(keys["sdepth"], scalel),
        swdep=scaled(keys["swdep"], scalel),
        gwdep=scaled(keys["gwdep"], scalel),
        unit=unit,
        record=record,
        is_blank=is_blank,
    )


def _as_floats(keys: Columns, seismic: Indices) -> list[tuple[Points, Points]]:
    """The stations as IEEE and as IBM floats, with their scalar and without, as far as those could be coordinates."""
    bits, readings = np.array([keys[key] for key in ("sx", "sy", "gx", "gy")]), []
    for floats in (bits.view(np.float32), from_ibm(bits.view(np.uint32))):
        sizes = np.abs(floats[:, seismic][bits[:, seismic] != 0])
        if np.all((sizes > _FLOAT_COORDINATES[0]) & (sizes < _FLOAT_COORDINATES[1])):
            for scalar in (keys["scalco"], 1):
                sx, sy, gx, gy = scaled(np.nan_to_num(floats), scalar)
                readings.append((sx + 1j * sy, gx + 1j * gy))
    return readings


def _blank(data: Dataset, numbers: Indices) -> Flags:
    pieces = np.array_split(numbers, len(numbers) * data.header.shape[0] // CHUNK_SAMPLES + 1)
    return np.concatenate([~data.rows(each).any(axis=1) for each in pieces])


def on_one_time_axis(traces: Traces, time: Axis, usable: Flags, delay: Doubles) -> tuple[Traces, Axis]:
    """Put traces with different recording delays on one time axis. The given axis is that of the first trace."""
    if np.ptp(delay[usable]) == 0 and (usable[0] or time.origin != delay[0]):
        return traces, time
    shift = np.where(usable, delay - delay[usable].min(), 0) / time.step
    if np.abs(shift - np.round(shift)).max() > 0.01 or shift.max() > 10 * time.n:
        raise InputError(
            "the recording delays (delrt) differ by fractions of a sample, or by far too much; "
            "align them, or give t0= to sfcrsread"
        )
    origin = time.origin - delay[0] + delay[usable].min()
    longer = replace(time, n=time.n + round(shift.max()), origin=float(origin))
    return DelayedTraces(traces, np.round(shift).astype(np.intp), longer.n), longer
