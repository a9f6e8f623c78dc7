"""Whether the shots were fired where their headers say.

In engineering surveys the source's position is often left at 0, or only counts the shots.
"""

import numpy as np
from scipy.ndimage import median_filter

from sfcrs.core.axis import Axis
from sfcrs.core.errors import InputError, warn
from sfcrs.methods.common.shots import Shot, receiver_lines

# A source is misplaced if the apex passes all three limits. Looser ones would take statics or coupling for an apex.
_FAR = 4  # traces between the apex and the stated source
_EARLIER = 0.7  # the time at the apex, over that at the stated source
_LOUDER = 1.3  # the rms amplitude at the apex, over that at the stated source
_FEWEST_TRACES = 2 * _FAR  # of a record that is judged
_MANY = 0.3  # of the shots. Fewer may have been shot beside the line, or over a fast block


def check_source_places(shots: list[Shot], time: Axis, refuse: bool = False) -> None:
    """Warn if the earliest and loudest trace of many shots lies far from their stated source. `refuse` raises."""
    records = [record for shot in shots for record in _records_in(_nearest_line(shot))]
    judged = [record for record in records if len(record.offset) >= _FEWEST_TRACES]
    apexes = [_misplaced_apex(record, time) for record in judged]
    misplaced = [offset for offset in apexes if offset is not None]
    if len(misplaced) <= _MANY * len(judged):
        return
    farthest = max(abs(offset) for offset in misplaced)
    message = (
        f"on {len(misplaced)} of {len(judged)} shots that were examined, the apex of the first breaks lies far from "
        f"the stated source, at offsets of up to {farthest:.4g}; the sources' positions are wrong or were "
        "never entered, so give them to sfcrsread as geometry="
    )
    if refuse:
        raise InputError(message)
    warn(message)


def _nearest_line(shot: Shot) -> Shot:
    """The receiver line that passes closest to the source. The others have too flat an apex to place it."""
    line = min(receiver_lines(shot.offset), key=lambda each: np.abs(shot.offset[each]).min())
    return Shot(shot.traces[line], shot.offset[line])


def _records_in(shot: Shot) -> list[Shot]:
    """Separate the records that were joined into one shot because they all state the same source."""
    # The first trace at each offset belongs to record 0, the second to record 1, and so on.
    first_at_offset = np.searchsorted(shot.offset, shot.offset)
    record = np.arange(len(shot.offset)) - first_at_offset
    return [Shot(shot.traces[record == each], shot.offset[record == each]) for each in range(record.max() + 1)]


def _misplaced_apex(shot: Shot, time: Axis) -> float | None:
    """The offset of the apex, if that is far from the stated source; otherwise None.

    The apex must be both earlier and louder. That of a dipping reflection is only earlier.
    """
    size = np.abs(shot.traces)
    # The peak of a trace may be ground roll, which leaves the source just as the first breaks do.
    # Medians of three traces keep a single bad trace from being the apex.
    arrival = median_filter(time.values[size.argmax(axis=1)], 3, mode="nearest")
    loudness = median_filter(np.sqrt(np.mean(size**2, axis=1, dtype=np.float64)), 3, mode="nearest")
    stated = int(np.abs(shot.offset).argmin())
    apex = round(float(np.mean(np.flatnonzero(arrival == arrival.min()))))
    is_earlier = arrival[apex] < _EARLIER * arrival[stated]
    is_louder = loudness[apex] > _LOUDER * loudness[stated]
    is_far = abs(apex - stated) >= _FAR
    return float(shot.offset[apex]) if is_far and is_earlier and is_louder else None
