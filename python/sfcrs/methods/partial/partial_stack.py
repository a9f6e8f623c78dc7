"""Partial stacks as a method on blocks.

It follows Baykulov and Gajewski, "Prestack seismic data enhancement with partial Common Reflection Surface (CRS)
stack", and for the prediction Wißmath, Vanelle, Schwarz and Gajewski, "Prestack data enhancement with finite-offset
CRS attributes".
"""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset, quantity
from sfcrs.core.errors import InputError
from sfcrs.geometry.burial import deepest
from sfcrs.geometry.ground import ELEVATION, V0
from sfcrs.geometry.line import Line
from sfcrs.geometry.survey import in_columns
from sfcrs.kernels.imaging.arrivals import OffsetNodes
from sfcrs.kernels.imaging.lending import Places, lend_arrivals
from sfcrs.kernels.imaging.partial import Anchors, ArrivalUse, stack_anchors
from sfcrs.kernels.imaging.refinement import NO_REFINEMENT, Refinement
from sfcrs.kernels.search.lattice import NEIGHBOURHOOD
from sfcrs.methods.common.known_attributes import known_attributes
from sfcrs.methods.common.lattice import WIDEST_STEP, everywhere, lattice_columns
from sfcrs.methods.common.noise import Trials, noise_score
from sfcrs.methods.common.prestack_output import CubeOutput, TableOutput, WantedTraces, half_offset_axis
from sfcrs.methods.common.sampling import TimeSampling, output_axis, time_sampling
from sfcrs.methods.partial.anchors import NO_REACH, anchor_offsets, chains
from sfcrs.methods.partial.offset_apertures import partial_apertures
from sfcrs.methods.partial.partial_parameters import PartialParameters, PredictionParameters
from sfcrs.methods.partial.supergathers import GatherPlan, PartialStacker
from sfcrs.runtime.method import Work
from sfcrs.runtime.panels import load_panel, panel_bytes, surface_of, unit_free

_SLOPE_APERTURE = 0.5  # of the search's apm: a plane leaves a curved event sooner
_SCATTERED = 4  # a table counts as scattered if a cube of all its offsets would have so many times its traces
_SLOWEST = 0.5  # of v0: no event is slower
_REFINED_BEYOND = 8  # nodes past those that are stacked, from which a lost event may be sought

# The memory of a block, counted from its arrays. benchmarks/scale.py measures it against memsize=.
_NODE_BYTES, _NODE_BYTES_FOR_A_DIP = 100, 70  # the picks of the attribute file, and their background
_SAMPLE_BYTES = {"gathers": 14, "fold": 20, "coher": 20, "foattr": 60}  # for each output sample, with its copies


class PartialStack:
    """Gives `gathers` and those of its other products that are `asked` for; None asks for all."""

    passes = ((stack_anchors, 3.0), (lend_arrivals, 1.0))

    def __init__(
        self,
        line: Line,
        given: PartialParameters | PredictionParameters,
        attr: Dataset,
        wanted: WantedTraces | None = None,
        asked: Collection[str] | None = None,
    ) -> None:
        predicting = isinstance(given, PredictionParameters)
        offered = ("fold", "coher", "foattr") if predicting else ("fold",)
        names = [name for name in offered if asked is None or name in asked]
        how = _prediction(given, detailed=bool(names))
        self.known = known_attributes(attr, line, given)
        self.survey = survey = self.known.survey
        self.output = self._output(given, wanted)
        self._ground = replace(self.known.ground, buried=bool(survey.line.burial or self.output.burial))
        self._midpoints = self.output.midpoints
        self.known.check_covers(self._midpoints)
        ends = self._positions(range(len(self._midpoints)))
        lowest = WIDEST_STEP * math.floor(ends.min() / WIDEST_STEP)
        self._extent = min(lowest, 0), max(math.ceil(ends.max()), survey.columns.n - 1)  # of the anchors
        time = time_sampling(survey, given, given.win)
        apertures = partial_apertures(self.known, given, _SLOPE_APERTURE if how.slopes_only else 1.0)
        self._cmin = None if predicting else given.cmin
        stacker = self._stacker(time, apertures.nodes(time, self.known.file.operator, given.stride), how, given.blend)
        self.plan = GatherPlan(stacker, survey.scale, survey.columns.step, tuple(names))
        self.count = len(self._midpoints)
        self.chosen = {**apertures.chosen(), **self.output.chosen, **time.chosen()}

        keys = {
            "gathers": {},
            "fold": quantity("fold", "Fold"),
            "coher": quantity("coher", "Partial coherence"),
            "foattr": {**quantity("foattr", ""), "crs_planes": "p,q,X,H,M"},
        }
        planes = {"foattr": [Axis(5, label="p, q, X, H, M")]}
        self.products = {name: self.output.product(keys[name], *planes.get(name, [])) for name in ("gathers", *names)}

    def __str__(self) -> str:
        return str(self.survey)

    def _output(
        self, given: PartialParameters | PredictionParameters, wanted: WantedTraces | None
    ) -> CubeOutput | TableOutput:
        if wanted is None:
            x, ground = output_axis(self.survey, given), self.known.ground
            stations = self.survey.line.topography or ground.stations
            return CubeOutput(self.survey, x, half_offset_axis(self.survey, given), stations)
        for name in ("x0", "dx", "nx", "h0", "dh", "nh"):
            if getattr(given, name) is not None:
                raise InputError(f"{name}= describes a regular output, but ohead= lists the traces; leave one out")
        return TableOutput(self.survey, wanted, self.known.ground.v0_at)

    def _stacker(self, time: TimeSampling, nodes: OffsetNodes, how: ArrivalUse, blend: bool) -> PartialStacker:
        """Anchors stand on a lattice, unless the outputs are scattered and apdh is too narrow for one."""
        columns, ground = self.survey.columns, self.known.ground
        everything = range(len(self._midpoints))
        wanted = np.unique(np.abs(in_columns(self.output.half_offsets, columns)))
        offsets, reach = anchor_offsets(wanted, nodes.apdh, float(nodes.aph.max()))
        scattered = reach == NO_REACH and len(offsets) * len(everything) > _SCATTERED * self.output.count(everything)
        self._offsets = offsets if blend and not scattered else None
        lattice = nodes.lattice._replace(last_column=self._extent[1])
        lattice = everywhere(lattice) if self._offsets is None else lattice
        reach = NO_REACH if self._offsets is None else reach

        hills = float(np.ptp(ground.stations.values)) if ground.stations and ground.kind != "flat" else 0.0
        relief = (hills + max(deepest(self.survey.line.burial), deepest(self.output.burial))) / columns.step
        slowness = columns.step / (time.axis.step * _SLOWEST * ground.sites[:, V0].min())
        farthest = float(np.float32(2 * slowness * (lattice.reach.max() + reach + relief) + time.period))
        if not how.refinement.cascade:  # which reaches the wanted times from any other
            near = time.nodes_within(farthest + 2 * time.period + _REFINED_BEYOND * time.spacing)
            lattice = lattice._replace(first_node=near.start, end_node=near.stop, staggered=True)
        return PartialStacker(time, nodes._replace(lattice=lattice), how, blend, reach, farthest)

    def memory(self, outputs: range) -> float:
        stacker, names = self.plan.stacker, self.plan.names
        x = self._anchor_midpoints(outputs)
        traces: float = panel_bytes(self.survey, self._rows(x))
        if stacker.measures:  # on a coarse copy
            traces += traces / stacker.time.window_step
        per_node = _NODE_BYTES + self.known.file.dips * _NODE_BYTES_FOR_A_DIP
        sources = len(self._sources(x)) * len(stacker.time.nodes) * per_node
        per_sample = _SAMPLE_BYTES["gathers"] + sum(_SAMPLE_BYTES[name] for name in names)
        return traces + sources + self.output.count(outputs) * stacker.time.axis.n * per_sample

    def load(self, outputs: range) -> Work:
        known, columns, time = self.known, self.survey.columns, self.plan.stacker.time
        traces = self.output.traces(outputs)
        x = self._anchor_midpoints(outputs)
        midpoint = np.repeat(self._positions(outputs), np.diff(traces.starts))
        h = traces.half_offset
        wanted = self._places(midpoint, np.abs(in_columns(h, columns)))
        if traces.elevations is not None and known.ground.kind != "flat" and known.ground.stations:
            wanted = wanted._replace(elevation=self._left_and_right(traces.elevations, h))
        if traces.burial is not None:
            wanted = wanted._replace(elevation=wanted.elevation - self._left_and_right(traces.burial, h))

        surface = surface_of(self._ground, columns, time.axis.step, range(math.floor(x[0]), math.ceil(x[-1]) + 1))
        panel = load_panel(self.survey, self._rows(x), surface, known.ground.kind != "flat")
        sources = self._sources(x)
        cmin = known.file.noise_coherence(time.node_times * time.axis.step, sources)
        if self._cmin is not None:
            cmin[:] = self._cmin
        return partial(self.plan.gathers, panel, self._anchors(x, wanted, sources), cmin, wanted, h < 0)

    def _left_and_right(self, lengths: Doubles, half_offset: Doubles) -> Doubles:
        """In columns, from lengths [trace, (source, receiver)]."""
        return unit_free(np.where(half_offset[:, None] < 0, lengths[:, ::-1], lengths) / self.survey.columns.step)

    def _anchors(self, x: Doubles, wanted: Places, sources: Indices) -> Anchors:
        known, columns, stacker = self.known, self.survey.columns, self.plan.stacker
        if self._offsets is None:
            order = np.lexsort((wanted.half_offset, wanted.x))
            own = Places(*(each[order] for each in wanted))
        else:
            own = self._places(np.repeat(x, len(self._offsets)), np.tile(self._offsets, len(x)))
        starts, h, number = chains(own.x, own.half_offset, stacker.nodes.apdh, stacker.how.refinement.cascade)
        x = own.x[number[starts[1:] - 1]]
        elevation = self._places(np.repeat(x, np.diff(starts)), h).elevation
        elevation[number >= 0] = own.elevation
        nearest = known.nearest(x)
        datum = known.ground.at(columns.origin + columns.step * x)[:, ELEVATION]
        picks = known.picks(sources, stacker.time)
        return Anchors(
            x=x,
            attributes=picks.attributes,
            rank=picks.coherence,
            column=nearest - sources[0],
            shift=x - known.positions(nearest),
            rise=unit_free((datum - known.ground.sites[nearest, ELEVATION]) / columns.step),
            starts=starts,
            half_offset=h,
            elevation=elevation,
            stacked=number >= 0,
        )

    def _places(self, x: Doubles, h: Doubles) -> Places:
        """Traces with their stations on the ground."""
        columns, ground = self.survey.columns, self.known.ground
        elevation = np.full((len(x), 2), ground.sites[0, ELEVATION])
        if ground.kind != "flat" and ground.stations:
            elevation = ground.stations.at(columns.origin + columns.step * (x[:, None] + np.multiply.outer(h, [-1, 1])))
        return Places(x, h, unit_free(elevation / columns.step))

    def _positions(self, outputs: range) -> Doubles:
        columns = self.survey.columns
        return in_columns(self._midpoints[outputs.start : outputs.stop] - columns.origin, columns)

    def _anchor_midpoints(self, outputs: range) -> Doubles:
        """Ascending. Beyond the line's ends the lattice goes on, as far as there are outputs."""
        x = np.sort(self._positions(outputs))
        lattice = self.plan.stacker.nodes.lattice
        if self._offsets is None:
            return x
        reach = lattice.reach.max()
        first, last = self._extent
        low, high = max(math.ceil(x[0] - reach), first), min(math.floor(x[-1] + reach), last)
        columns = lattice_columns(lattice, range(low, high + 1)).astype(np.float64)
        after = np.minimum(np.searchsorted(x, columns - reach), len(x) - 1)
        return np.asarray(columns[np.abs(x[after] - columns) <= reach])

    def _rows(self, x: Doubles) -> slice:
        widest = self.plan.stacker.nodes.apm.max()
        return self.survey.rows(x[0] - widest - 1, x[-1] + widest + 1)

    def _sources(self, x: Doubles) -> Indices:
        """The attribute file's midpoints that these anchors need."""
        nearest, halo = self.known.nearest(x), NEIGHBOURHOOD
        return np.arange(max(nearest.min() - halo, 0), min(nearest.max() + halo + 1, self.known.file.x.n))


def _prediction(given: PartialParameters | PredictionParameters, detailed: bool) -> ArrivalUse:
    refinement = NO_REFINEMENT
    slopes_only = False
    if isinstance(given, PredictionParameters):
        refine = given.refine and given.mode != "none"
        slopes_only = given.mode == "slope"
        if given.cmin > given.cmax:
            raise InputError(f"cmin={given.cmin:g} is above cmax={given.cmax:g}; swap them")
        if given.cascade and not refine:
            raise InputError("cascade=y passes refined operators on, so it needs refine=y and mode=full or slope")
        refinement = Refinement(refine, given.cascade, given.cmin, given.cmax, noise_score(Trials.FINITE_OFFSET))
    return ArrivalUse(slopes_only, refinement, given.taper, given.trend, detailed, events_only=False)
