"""Drawing values on a grid of bins, with the stations, on map coordinates."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.transforms import Affine2D

from sfcrs.plots.panel import StationMap

_MOST_DOTS = 20_000  # of one kind; towed receivers never stand in one place twice, and would hide the map
_INK = 3000.0  # square points that the dots of one kind may cover
_LARGEST_DOT = 6.0  # square points


def put_on_map(axes: Axes, image: AxesImage, stations: StationMap, unit: str) -> None:
    """Turn an image from the grid's axes to the map's, and mark the stations."""
    image.set_transform(Affine2D().rotate_deg(stations.rotation) + axes.transData)
    for points, colour, label in ((stations.receivers, "0.45", "Receiver"), (stations.sources, "red", "Source")):
        some = np.random.default_rng(0).permutation(points)[:_MOST_DOTS]
        size = min(_INK / len(some), _LARGEST_DOT)
        axes.scatter(some.real, some.imag, size, colour, linewidths=0, rasterized=True)
        axes.scatter([], [], 2 * _LARGEST_DOT, colour, linewidths=0, label=label)
    live, shot = stations.shown_receivers, stations.shown_sources
    axes.scatter(live.real, live.imag, _LARGEST_DOT, "black", linewidths=0, label="Its receivers")
    axes.scatter(shot.real, shot.imag, 130, "red", marker="*", edgecolors="white", linewidths=0.7, label="Shot shown")
    handles, labels = axes.get_legend_handles_labels()
    order = (1, 0, 3, 2)
    axes.legend(
        [handles[k] for k in order],
        [labels[k] for k in order],
        loc="upper center",
        ncols=4,
        fontsize=7,
        columnspacing=0.8,
        handletextpad=0.1,
    )

    everything = np.concatenate([stations.sources, stations.receivers])
    axes.ignore_existing_data_limits = True
    axes.update_datalim(np.column_stack([everything.real, everything.imag]))
    axes.margins(0.04, 0.1)
    axes.use_sticky_edges = False
    axes.autoscale()
    axes.set_aspect("equal", adjustable="datalim")
    in_unit = f" ({unit})" if unit else ""
    axes.set(xlabel=f"Map x{in_unit}", ylabel=f"Map y{in_unit}", facecolor="white")
    axes.locator_params("x", nbins=4)
