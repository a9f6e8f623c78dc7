"""Measuring on a sample of the shots what the user has not set."""

import math
from dataclasses import replace

import numpy as np

from sfcrs.attributes.apertures import listed
from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError
from sfcrs.core.gains import with_agc
from sfcrs.geometry.profiles import Profile
from sfcrs.geometry.survey import dominant_frequency
from sfcrs.methods.breaks.calibration import Mapper
from sfcrs.methods.breaks.first_breaks import first_breaks_of
from sfcrs.methods.common.filters import with_long_agc
from sfcrs.methods.common.shots import Shot, at_most
from sfcrs.methods.prep.amplitudes import agc_taper, decay_power
from sfcrs.methods.prep.conditioning import Cleaning, Conditioning
from sfcrs.methods.prep.deconvolution import Deconvolution
from sfcrs.methods.prep.hum import hum_lines, without_hum
from sfcrs.methods.prep.prep_parameters import PrepParameters
from sfcrs.methods.prep.spectrum import filter_response, signal_band, signal_weights

# The spectrum is a mean, which more traces hardly change. Cleaning is slow, so it is tried on few shots.
_SPECTRUM_TRACES, _CLEANED_SHOTS = 500, 6
_BAND_AGC_WINDOWS = 4  # in a record, for measuring its band. Short windows would widen the spectrum
_AGC_PERIODS = 20.0  # a shorter window raises the noise between reflections; a longer one leaves loud zones
_NYQUIST_OVER_BAND = 1.7  # after decimation, so that the stack's interpolation keeps the band
_GAP = 0.75  # periods: the second zero of a wavelet's autocorrelation
_OPERATOR = 6.0  # periods, which hold a wavelet's ringing and its ghosts
_LONGEST_OPERATOR = 0.25  # of the record. Its autocorrelation at longer lags is chance
_RAW_DECAY = 0.5  # the least power of time by which amplitudes fall, unless they have been gained


def conditioning_for(
    shots: list[Shot], time: Axis, given: PrepParameters, largest_offset: float, correlated: bool, mapped: Mapper
) -> tuple[Conditioning, dict[str, object]]:
    """The steps for a line, from a sample of its shots; and the values in force, by parameter name.

    `correlated` says that the records are correlated vibroseis, and `mapped` runs the shots. Each value is measured
    after the steps before it.
    """
    cleaning = _mutes_for(shots, time, given, largest_offset, correlated, mapped)
    breaks = cleaning.breaks

    # After the mutes: the decay with time.
    few = at_most(_CLEANED_SHOTS, shots)
    muted = list(mapped(cleaning.muted, few))
    muted_traces = np.concatenate([each.traces for each in muted])
    decay = decay_power(muted_traces, time, cleaning.frequency)
    is_raw = breaks is not None or decay > _RAW_DECAY or given.vroll is not None
    tpow = decay if given.tpow is None else given.tpow
    cleaning = replace(cleaning, tpow=tpow, ground_roll=given.groundroll and is_raw, vroll=given.vroll)

    # After the ground roll is attenuated: the band of the signal, and what follows from it.
    cleaned = list(mapped(cleaning.after_mute, muted, few))
    gained = [with_agc(each.traces * (each.live > 0), time.n / _BAND_AGC_WINDOWS) for each in cleaned]
    signal = np.concatenate(gained) * signal_weights(muted_traces, np.concatenate([each.live for each in muted]))
    frequency = dominant_frequency(signal, time)
    first_period = breaks.picker.period if breaks else None
    band = _given_band(given.band, time) if given.band else signal_band(signal, time, frequency, first_period)
    decimate = _decimation(given, time, highest=band[1])
    agc = _agc_window(given, frequency, step=decimate * time.step)

    # After the deconvolution: the spectrum to whiten.
    if given.decon != "none":
        deconvolution = _deconvolution(given, time, frequency)
        cleaning = replace(cleaning, deconvolution=deconvolution)
        signal = deconvolution.applied(signal)[0]

    period_in_samples = 1 / (frequency * time.step)
    taper = agc_taper([each.live for each in cleaned], [shot.traces for shot in few], period_in_samples)
    whole_record_window = 2 * time.n * time.step  # from any sample, it reaches both ends
    conditioning = Conditioning(
        cleaning=cleaning,
        response=filter_response(signal, time, frequency, band, decimate, given),
        decimate=decimate,
        agc=None if agc is None else min(agc, whole_record_window),
        agc_taper=taper[::decimate],
        keeps_spreading=given.gain == "time",
    )
    return conditioning, _in_force(cleaning, decimate, band if given.bandpass else None, agc)


def _mutes_for(
    shots: list[Shot], time: Axis, given: PrepParameters, largest_offset: float, correlated: bool, mapped: Mapper
) -> Cleaning:
    """The first steps of the cleaning: the hum, the bad traces and the mute."""
    traces = np.concatenate([shot.traces for shot in shots])
    hum = hum_lines(traces, time) if given.hum is None else _given_hum(given.hum, time)
    some = without_hum(at_most(_SPECTRUM_TRACES, traces), time, hum)
    frequency = dominant_frequency(with_long_agc(some) * signal_weights(some, live=np.abs(some)), time)
    mute = _given_mute(given, largest_offset)

    shots = [shot._replace(traces=without_hum(shot.traces, time, hum)) for shot in shots]
    breaks = first_breaks_of(shots, time, "peak" if correlated else None, mapped)
    if breaks:
        breaks = breaks.with_ringing_of(at_most(_CLEANED_SHOTS, shots), mapped)
    return Cleaning(
        time=time,
        frequency=frequency,
        hum=hum,
        kill=given.kill,
        breaks=breaks,
        mutes_breaks=given.mute and mute is None,
        mute=mute,
    )


def _in_force(
    cleaning: Cleaning, decimate: int, band: tuple[float, float] | None, agc: float | None
) -> dict[str, object]:
    chosen: dict[str, object] = {"hum": cleaning.hum or 0, "decimate": decimate, "groundroll": cleaning.ground_roll}
    if cleaning.deconvolution:
        chosen["gap"] = cleaning.deconvolution.gap * cleaning.time.step
        chosen["oplen"] = cleaning.deconvolution.length * cleaning.time.step
    chosen["mute"] = cleaning.mute is not None or (cleaning.mutes_breaks and cleaning.breaks is not None)
    if band:
        chosen["band"] = band
    if agc:
        chosen["agc"] = agc
    chosen["tpow"] = cleaning.tpow
    return chosen


def _decimation(given: PrepParameters, time: Axis, highest: float) -> int:
    """`highest` is the upper corner of the band."""
    if given.decimate:
        decimate = given.decimate
    elif given.bandpass:
        decimate = max(int(0.5 / (time.step * _NYQUIST_OVER_BAND * highest)), 1)
    else:
        decimate = 1
    if decimate > time.n / 2:
        raise InputError(f"decimate={decimate} leaves no trace of the time axis ({time})")
    return decimate


def _agc_window(given: PrepParameters, frequency: float, step: float) -> float | None:
    """In seconds; None without an AGC. `step` is the output's sample interval."""
    if given.gain != "agc":
        return None
    window = given.agc or float(f"{_AGC_PERIODS / frequency:.2g}")
    if window < 3 * step:
        raise InputError(f"agc={window:g} is shorter than three samples; it is in seconds")
    return window


def _deconvolution(given: PrepParameters, time: Axis, frequency: float) -> Deconvolution:
    longest = _LONGEST_OPERATOR * time.n * time.step
    predictive_gap = given.gap or min(_GAP / frequency, longest)
    gap = time.step if given.decon == "spiking" else predictive_gap
    length = given.oplen or min(_OPERATOR / frequency, longest)
    for name, seconds in (("gap", gap), ("oplen", length)):
        if not 0.5 * time.step < seconds <= 2 * longest:
            raise InputError(f"{name}={seconds:g} must lie between one sample and half the record ({time}), in seconds")
    return Deconvolution(gap=round(gap / time.step), length=round(length / time.step), prewhitening=given.prewhite)


def _given_hum(lines: tuple[float, ...], time: Axis) -> tuple[float, ...]:
    if max(lines) >= 0.5 / time.step:
        raise InputError(f"hum={listed(lines)} reaches the Nyquist frequency, {0.5 / time.step:g} Hz")
    return tuple(sorted({each for each in lines if each}))


def _given_band(band: tuple[float, ...], time: Axis) -> tuple[float, float]:
    if len(band) != 2 or not band[0] < min(band[1], 0.5 / time.step):
        raise InputError(f"band={listed(band)} must be two rising frequencies, the first below {0.5 / time.step:g} Hz")
    return band[0], band[1]


def _given_mute(given: PrepParameters, largest_offset: float) -> Profile | None:
    """The time at which the user's mute ends, against offset. None if the user describes no mute."""
    times, offsets = given.tmute, given.xmute
    if not given.mute and (times or offsets or given.vmute):
        raise InputError("mute=n turns off what vmute=, tmute= and xmute= describe; leave it out, or them")
    if offsets:
        has_a_time_each = times is not None and len(times) == len(offsets)
        if given.vmute or not has_a_time_each or np.any(np.diff(offsets) <= 0):
            raise InputError("xmute= must rise, and go with as many times in tmute=, and without vmute=")
        return Profile(np.array(offsets), np.array(times))
    if times and len(times) > 1:
        raise InputError(f"tmute={listed(times)} is a list, so xmute= must give its offsets")
    if not (times or given.vmute):
        return None
    start = times[0] if times else 0.0
    velocity = given.vmute or math.inf
    ends = np.array([0.0, largest_offset + 1])  # the 1 keeps them apart if all offsets are 0
    return Profile(ends, start + ends / velocity)
