"""The parameters of the zero-offset CRS stack."""

from typing import Literal

from sfcrs.core.operators import OperatorName
from sfcrs.core.parameters import Parameters, parameter
from sfcrs.methods.common.shared_parameters import SearchParameters

TRIALS = 256


class CrsStrategy(Parameters):
    search: Literal["pragmatic", "global"] = parameter(
        "one-parameter scans, or those and a search of all three attributes on the prestack data", default="pragmatic"
    )
    trials: int | None = parameter(
        "operators that the global search tries at each node", default=None, derived=str(TRIALS), least=1, most=10**6
    )
    seed: int | None = parameter("seed of the global search", default=None, derived="0", least=0, most=2**31)
    opt: bool = parameter("optimise all three attributes together on the prestack data", default=True)
    smooth: bool = parameter("smooth the attributes along events, and replace those that fit only noise", default=True)
    ndip: int = parameter("most conflicting dips at one sample", default=1, least=1, most=5)
    cmin: float = parameter("least coherence of a second or later dip", default=0.02, least=0, most=1)
    crel: float = parameter(
        "least coherence of a second or later dip, relative to that of the first", default=0.06, least=0, most=1
    )
    fresnel: bool = parameter("stack in the projected Fresnel zone, where that is narrower than apm", default=False)


class CrsParameters(CrsStrategy, SearchParameters):
    """All parameters of `sfcrs.crszo`."""

    operator: OperatorName = parameter(
        "the traveltime formula; ncrs follows tight curvature to far offsets", default="hyperbolic"
    )
