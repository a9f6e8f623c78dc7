"""The traces that patches are added to."""

import numpy as np

from sfcrs.core.arrays import Singles
from sfcrs.kernels.sweeps.patches import Fade, new_fade
from sfcrs.methods.common.sampling import TimeSampling

PATCH_BYTES = 24 << 20  # of the patches that are in memory together: a fixed cost, beside the block

_HALF_LENGTH = 1.15  # periods, of a patch: it holds a wavelet's main lobe and both side lobes
_LEAST_WINDOWS = 0.25  # where the windows add up to less, a trace fades out and is not made up for


def fade_for(time: TimeSampling, blend: bool) -> Fade:
    """Without blending, a patch reaches only to the next node."""
    return new_fade(max(_HALF_LENGTH * time.period, time.spacing) if blend else time.spacing, time.spacing)


class Blend:
    """`sums` are [section, trace, padded sample]; the last section is the sum of the windows."""

    def __init__(self, time: TimeSampling, blend: bool, traces: int, sections: int = 1) -> None:
        self.fade = fade_for(time, blend)
        self.sums = np.zeros((sections + 1, traces, time.axis.n + 2 * self.fade.margin), np.float32)

    def finished(self) -> Singles:
        """[section, trace, sample]. The sums are used up."""
        samples = self.sums[..., self.fade.margin : -self.fade.margin]
        samples[:-1] /= np.maximum(samples[-1], _LEAST_WINDOWS, out=samples[-1])
        return samples[:-1]
