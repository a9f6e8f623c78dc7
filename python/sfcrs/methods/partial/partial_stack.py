"""Partial stacks as a method on blocks.

It follows Baykulov and Gajewski, "Prestack seismic data enhancement with partial Common Reflection Surface (CRS)
stack", and for the prediction Wißmath, Vanelle, Schwarz and Gajewski, "Prestack data enhancement with finite-offset
CRS attributes".
"""

import math
from collections.abc import Collection
from functools import partial

import numpy as np

from sfcrs.core.arrays import Doubles, Indices
from sfcrs.core.axis import Axis
from sfcrs.core.dataset import Dataset, quantity
from sfcrs.core.errors import InputError
from sfcrs.geometry.ground import ELEVATION
from sfcrs.geometry.line import Line
from sfcrs.geometry.survey import in_columns
from sfcrs.kernels.imaging.partial import Outputs, Prediction, predict
from sfcrs.methods.common import background
from sfcrs.methods.common.known_attributes import known_attributes
from sfcrs.methods.common.noise import Trials, noise_gain
from sfcrs.methods.common.prestack_output import CubeOutput, TableOutput, WantedTraces, half_offset_axis
from sfcrs.methods.common.sampling import output_axis, time_sampling
from sfcrs.methods.partial.offset_apertures import partial_apertures
from sfcrs.methods.partial.partial_parameters import PartialParameters, PredictionParameters
from sfcrs.methods.partial.supergathers import GatherPlan, with_cascade_steps
from sfcrs.runtime.method import Work
from sfcrs.runtime.panels import load_panel, panel_bytes, surface_of, unit_free

_SLOPE_APERTURE = 0.5  # of the search's apm: a plane leaves a curved event sooner
_SHORTEST_CASCADE_STEP = 2.0  # columns


class PartialStack:
    """Gives `gathers` and those of its other products that are `asked` for; None asks for all."""

    passes = ((predict, 1.0),)

    def __init__(
        self,
        line: Line,
        given: PartialParameters | PredictionParameters,
        attr: Dataset,
        wanted: WantedTraces | None = None,
        asked: Collection[str] | None = None,
    ) -> None:
        predicting = isinstance(given, PredictionParameters)
        names = [
            name for name in ("fold", "coher", "foattr")[: 3 if predicting else 1] if asked is None or name in asked
        ]
        how = _prediction(given, detailed=bool(names))
        self.known = known_attributes(attr, line, given)
        self.survey = survey = self.known.survey
        self.output = self._output(given, wanted)
        self._midpoints = self.output.midpoints
        self.known.check_covers(self._midpoints)
        time = time_sampling(survey, given, given.win)
        apertures = partial_apertures(self.known, given, _SLOPE_APERTURE if how.slopes_only else 1.0)
        cmin = self.known.file.noise_coherence(time.node_times * time.axis.step)
        if not predicting and given.cmin is not None:
            cmin[:] = given.cmin
        self.plan = GatherPlan(
            time,
            apertures.nodes(time, self.known.file.operator),
            how,
            cmin,
            survey.scale,
            survey.columns.step,
            tuple(names),
        )
        self.count, self.chosen = len(self._midpoints), {**apertures.chosen(), **self.output.chosen, **time.chosen()}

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
        return TableOutput(self.survey, wanted)

    def memory(self, outputs: range) -> float:
        x, time, names = self._positions(outputs), self.plan.time, self.plan.names
        traces = panel_bytes(self.survey, self._rows(x)) * (1 + self.plan.measures / time.window_step)
        sources = len(self._sources(x)) * len(time.nodes) * (150 + 70 * self.known.file.dips)
        return (
            traces
            + sources
            + self.output.count(outputs) * time.axis.n * (9 + 20 * len(names) + 40 * ("foattr" in names))
        )

    def load(self, outputs: range) -> Work:
        known, columns, ground = self.known, self.survey.columns, self.known.ground
        x, traces = self._positions(outputs), self.output.traces(outputs)
        around = range(math.floor(x.min()), math.ceil(x.max()) + 1)
        surface = surface_of(ground, columns, self.plan.time.axis.step, around)
        panel = load_panel(self.survey, self._rows(x), surface, ground.kind != "flat")

        sources, nearest = self._sources(x), known.nearest(x)
        datum = ground.at(self._midpoints[outputs.start : outputs.stop])[:, ELEVATION]
        step = float(self.plan.nodes.apdh.min()) if self.plan.how.cascade else math.inf
        starts, h, row = with_cascade_steps(
            traces.starts, np.abs(in_columns(traces.half_offset, columns)), max(step, _SHORTEST_CASCADE_STEP)
        )
        elevation = np.full((len(h), 2), datum[0])
        if ground.kind != "flat" and ground.stations:
            midpoint = columns.origin + columns.step * np.repeat(x, np.diff(starts))
            elevation = ground.stations.at(midpoint[:, None] + np.multiply.outer(h, [-columns.step, columns.step]))
            if traces.elevations is not None:
                stated = np.where(traces.half_offset[:, None] < 0, traces.elevations[:, ::-1], traces.elevations)
                elevation[row >= 0] = stated[row[row >= 0]]
        wanted = Outputs(
            x=x,
            picks=known.picks(sources, self.plan.time),
            column=nearest - sources[0],
            shift=x - known.positions(nearest),
            rise=unit_free((datum - ground.sites[nearest, ELEVATION]) / columns.step),
            starts=starts,
            half_offset=h,
            elevation=unit_free(elevation / columns.step),
            row=row,
        )
        return partial(self.plan.gathers, panel, wanted, traces.half_offset < 0)

    def _positions(self, outputs: range) -> Doubles:
        return in_columns(
            self._midpoints[outputs.start : outputs.stop] - self.survey.columns.origin, self.survey.columns
        )

    def _rows(self, x: Doubles) -> slice:
        return self.survey.rows(x.min() - self.plan.nodes.widest_apm - 1, x.max() + self.plan.nodes.widest_apm + 1)

    def _sources(self, x: Doubles) -> Indices:
        """The attribute file's midpoints that these outputs need."""
        nearest = self.known.nearest(x)
        return np.arange(
            max(nearest.min() - background.REACH, 0), min(nearest.max() + background.REACH + 1, self.known.file.x.n)
        )


def _prediction(given: PartialParameters | PredictionParameters, detailed: bool) -> Prediction:
    plain = Prediction(
        slopes_only=False,
        refine=False,
        cascade=False,
        cmin=0.0,
        cmax=1.0,
        noise_gain=noise_gain(Trials.FINITE_OFFSET),
        taper=given.taper,
        trend=given.trend,
        detailed=detailed,
    )
    if isinstance(given, PartialParameters):
        return plain
    refine = given.refine and given.mode != "none"
    if given.cmin > given.cmax:
        raise InputError(f"cmin={given.cmin:g} is above cmax={given.cmax:g}; swap them")
    if given.cascade and not refine:
        raise InputError("cascade=y passes refined operators on, so it needs refine=y and mode=full or slope")
    return plain._replace(
        slopes_only=given.mode == "slope", refine=refine, cascade=given.cascade, cmin=given.cmin, cmax=given.cmax
    )
