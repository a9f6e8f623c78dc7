"""Finding the traces of a shot that are unlike their neighbours."""

import numpy as np
import scipy.fft
from scipy.ndimage import median_filter

from sfcrs.core.arrays import Doubles, Flags, Indices, Singles
from sfcrs.methods.common.filters import normalised, running_mean, with_long_agc
from sfcrs.methods.common.shots import receiver_lines

REASONS = ("sound", "dead", "spiky", "ringing", "loud")
SOUND, DEAD, SPIKY, RINGING, LOUD = range(len(REASONS))

_NEIGHBOURS = 7  # traces in the median that a trace is compared with. Up to three of them may be bad

# The limits are wide, because a killed trace is lost. Narrower ones would kill for mere changes of coupling.
_QUIETER = 30.0  # times, in rms amplitude: a dead trace
_LOUDER = 8.0  # times, in rms amplitude: a loud trace
_SPIKE = 6.0  # times the largest jump of the neighbours. A jump is a sample minus the mean of the two beside it
_SPIKE_SHARE = 0.8  # of the sample's own value, that its jump must reach. A well-sampled wavelet has far less
_LINE_WIDTH = 5  # frequencies of the spectrum that make one narrow line
_LINE_SHARE = 0.5  # of its energy, that a ringing trace has in one line
_RINGING = 3.0  # times the neighbours' share, so that a narrow band that all traces have is no fault


def _of_neighbours(values: Doubles) -> Doubles:
    return np.asarray(median_filter(values, _NEIGHBOURS, mode="mirror"))


def verdicts(traces: Singles, offset: Doubles) -> Indices:
    """SOUND, or the fault of each trace of a `Shot`. Its neighbours are those on the same receiver line."""
    return np.concatenate([_verdicts_on_line(traces[line], offset[line]) for line in receiver_lines(offset)])


def _verdicts_on_line(traces: Singles, offset: Doubles) -> Indices:
    if len(traces) < _NEIGHBOURS:
        return np.full(len(traces), SOUND)
    shapes = normalised(traces)
    peak = np.abs(traces).max(axis=1).astype(np.float64)
    rms = peak * np.sqrt(np.mean(shapes**2, axis=1))
    usual_rms = _of_neighbours(rms)

    # A trace that is much nearer to the source than its neighbours is naturally louder and sharper.
    distance = np.abs(offset)
    is_comparable = distance > _of_neighbours(distance) / 2

    is_dead = rms * _QUIETER < usual_rms
    is_spiky = is_comparable & _has_spike(shapes, peak)
    is_loud = is_comparable & (rms > _LOUDER * usual_rms)
    faults = [is_dead, _is_ringing(traces), is_spiky, is_loud]  # the first that holds is named
    return np.asarray(np.select(faults, [DEAD, RINGING, SPIKY, LOUD], SOUND))


def _has_spike(shapes: Singles, peak: Doubles) -> Flags:
    """`shapes` are the traces divided by their peaks."""
    inner = shapes[:, 1:-1]
    jumps = np.abs(inner - 0.5 * (shapes[:, :-2] + shapes[:, 2:]))
    sharpest = np.arange(len(shapes)), jumps.argmax(axis=1)
    jump = jumps[sharpest]
    is_one_sample = jump > _SPIKE_SHARE * np.abs(inner[sharpest])
    stands_out = jump * peak > _SPIKE * _of_neighbours(jump * peak)
    return np.asarray(is_one_sample & stands_out)


def _is_ringing(traces: Singles) -> Flags:
    power = np.abs(scipy.fft.rfft(with_long_agc(traces))) ** 2
    strongest_line = _LINE_WIDTH * running_mean(power, _LINE_WIDTH - 1).max(axis=1)
    share = strongest_line / (power.sum(axis=1) + 1e-30)
    return np.asarray((share > _LINE_SHARE) & (share > _RINGING * _of_neighbours(share)))
