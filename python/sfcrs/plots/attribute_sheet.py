"""The panels of an attribute file."""

import numpy as np

from sfcrs.attributes.attribute_file import AttributeFile
from sfcrs.attributes.noise_levels import recorded_noise
from sfcrs.attributes.planes import ANGLE, COHERENCE, K_N, K_NIP, V_NMO
from sfcrs.core.dataset import Dataset
from sfcrs.core.errors import InputError
from sfcrs.plots.panel import PlotPanel, plane, range_of
from sfcrs.plots.plot_parameters import PlotParameters

_SHOWN_FROM = 1.5  # times the coherence of noise
_SHOWN_ANYWAY = 0.75  # coherence, at a fold that is too low for that


def attribute_sheet(dataset: Dataset, name: str, given: PlotParameters) -> list[PlotPanel]:
    """Coherence counts from that of noise, which is high where the fold is low."""
    file = AttributeFile(dataset)
    if given.dip > file.dips:
        raise InputError(f"dip={given.dip}, but {dataset.header.name} has only {file.dips}; give a smaller dip=")
    first = (given.dip - 1) * dataset.header.shape[2]
    coherence, time, x = plane(dataset, first + COHERENCE, 2, given)
    noise = recorded_noise(
        file.header, np.interp(time.values, dataset.header.axis(1).values, file.time.values), x.values
    )
    above = np.maximum(coherence - noise, 0).astype(np.float32)
    clear_of_noise = np.where(noise < 1, np.minimum(_SHOWN_FROM * noise, _SHOWN_ANYWAY), 1)
    least = clear_of_noise if given.cmin is None else given.cmin
    angle, k_nip, k_n, v_nmo = (
        np.where(coherence > least, plane(dataset, first + each, 2, given)[0], np.nan)
        for each in (ANGLE, K_NIP, K_N, V_NMO)
    )
    radius = 1 / np.where(k_nip > 0, k_nip, np.nan)
    steepest = range_of(np.abs(angle), 98)[1]  # scales end at percentiles, so that a few wrong picks do not set them
    return [
        PlotPanel(
            above, time, x, f"{name} Coherence above noise".strip(), "magma", "", (0.0, range_of(above, 99.7)[1])
        ),
        PlotPanel(angle, time, x, "Emergence angle", "Spectral_r", "degrees", (-steepest, steepest)),
        PlotPanel(v_nmo, time, x, "NMO velocity", "viridis", x.unit and f"{x.unit}/s", range_of(v_nmo, 97)),
        PlotPanel(radius, time, x, "R_NIP = 1 / K_NIP", "plasma", x.unit, range_of(radius, 97)),
        PlotPanel(k_n * radius, time, x, "K_N / K_NIP", "Spectral_r", "0: a plane; 1: a diffraction", (-1.0, 1.0)),
    ]
