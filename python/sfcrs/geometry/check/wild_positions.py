"""Traces whose stations lie where the rest of the line says that they cannot."""

import numpy as np

from sfcrs.core.arrays import Flags, Points
from sfcrs.core.errors import InputError, warn
from sfcrs.core.text import named_traces
from sfcrs.geometry.check.trace_words import TraceWords

_GAP = 3.0  # lengths of the line, between it and a station that is not on it
_FAR_SHOT = 5.0  # times the largest usual offset: a shot beyond it needs the offset header on its side
_TOO_FAR = 30.0  # and beyond this, that header was computed from the same mistake
_OFFSET_SLACK = 0.3  # of the offset: in a bend, one that was counted along the line is longer than the true one
_NEAR_SLACK = 0.15  # of the median offset: a shot may stand beside the line
_MOST_AGREE = 0.6  # the share of the traces on which the offset header must agree, to testify against the others


def wild_traces(words: TraceWords, source: Points, receiver: Points, counted: Flags, trust: bool) -> Flags:
    """The counted traces with impossible stations. With `trust`, the offset header cannot make a trace one of them."""
    distance = np.abs(receiver - source)
    agrees, disagrees = _against_offsets(words, source, receiver, counted)
    usual = float(np.quantile(distance[counted], 0.95)) or np.inf
    too_long = distance > usual * np.where(agrees, _TOO_FAR, _FAR_SHOT)
    wild = too_long | _unplaced(source, receiver, counted & ~agrees, counted) | _off_the_line(source, receiver, counted)
    wild &= counted
    if trust or not disagrees.any():
        return np.asarray(wild)
    confirmed = np.isin(source, source[agrees]) & np.isin(receiver, receiver[agrees]) & (source != 0) & (receiver != 0)
    wild |= counted & disagrees & ~confirmed
    stale = disagrees & ~wild
    if stale.any():
        traces = named_traces(np.flatnonzero(stale).tolist())
        warn(f"in {words.name}, the offset header of {traces} disagrees with the coordinates, which are used")
    return np.asarray(wild)


def report_wild(words: TraceWords, source: Points, receiver: Points, wild: Flags, drop: bool) -> None:
    """Wild traces are an error, unless they are blank or `drop` is set."""
    numbers = np.flatnonzero(wild)
    numbers = numbers[~words.is_blank(numbers)]
    if not len(numbers):
        return
    first = numbers[0]
    s, g = source[first], receiver[first]
    lacking = " and ".join(name for name, point in (("source", s), ("receiver", g)) if point == 0)
    fault = f"no {lacking} position" if lacking else "coordinates that do not fit the others"
    problem = (
        f"{words.name} has {fault} on {named_traces(numbers.tolist())} (counted from 1): trace {first + 1} has "
        f"sx={s.real:.10g} sy={s.imag:.10g} gx={g.real:.10g} gy={g.imag:.10g} offset={words.offset[first]:.10g}"
    )
    if not drop:
        raise InputError(f"{problem}; correct the coordinates, or give dropbad=y to leave such traces out")
    warn(f"{problem}; such traces are left out")


def _against_offsets(words: TraceWords, source: Points, receiver: Points, counted: Flags) -> tuple[Flags, Flags]:
    """The traces whose offset header confirms their stations, and those where it denies them."""
    telling = counted & words.has_offset
    ratio = words.offset_ratio(source, receiver, counted)
    if not ratio:
        return np.zeros_like(counted), np.zeros_like(counted)
    stated = ratio * np.abs(words.offset)
    slack = _OFFSET_SLACK * stated + _NEAR_SLACK * np.median(stated[telling]) + ratio
    close = np.abs(np.abs(receiver - source) - stated) <= slack
    return telling & close, telling & ~close & (np.mean(close[telling]) > _MOST_AGREE)


def _unplaced(source: Points, receiver: Points, suspects: Flags, counted: Flags) -> Flags:
    """Traces with a station at the origin, where that lies farther from the line than its spread is long."""
    at_origin = (source == 0) | (receiver == 0)
    placed = counted & ~at_origin
    if not (placed.any() and (suspects & at_origin).any()):
        return np.zeros_like(counted)
    stations = np.concatenate([source[placed], receiver[placed]])
    spread = max(np.abs(receiver - source)[placed].max(), _largest_step(stations))
    return np.asarray(suspects & at_origin & (np.abs(stations).min() > 2 * spread))


def _largest_step(stations: Points) -> float:
    return float(np.abs(np.diff(np.unique(stations))).max(initial=0)) if len(np.unique(stations)) > 1 else np.inf


def _off_the_line(source: Points, receiver: Points, counted: Flags) -> Flags:
    """Traces with a station beyond the first wide gap, going outward from the middle of the line."""
    stations = np.concatenate([source[counted], receiver[counted]])
    middle = complex(np.median(stations.real), np.median(stations.imag))
    radii = np.sort(np.abs(stations - middle))[len(stations) // 2 :]
    length = 2 * np.maximum(radii[:-1], np.median(np.abs(receiver - source)[counted]))
    gaps = np.flatnonzero((np.diff(radii) > _GAP * length) & (length > 0))
    reach = radii[gaps[0]] if len(gaps) else np.inf
    return np.asarray(np.maximum(np.abs(source - middle), np.abs(receiver - middle)) > reach)
