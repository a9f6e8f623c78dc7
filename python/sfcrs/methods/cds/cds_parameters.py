"""The parameters of the common-diffraction-surface stack."""

from sfcrs.core.operators import OperatorName
from sfcrs.core.parameters import Limit, Numbers, Parameters, Varying, parameter
from sfcrs.methods.common.shared_parameters import SearchParameters


class CdsStrategy(Parameters):
    da: float | None = parameter(
        "largest step between angles", default=None, derived="from apm and fdom", unit="degrees", least=0.02
    )
    autoangle: bool = parameter("use only the angles of the events that are found near each sample", default=False)
    smooth: bool = parameter("where an angle finds only noise, use the velocity of the events around it", default=True)
    negative: bool = parameter("also try the negative radii of a syncline, whatever vmax is", default=False)
    rho: bool = parameter("restore the wavelet, whose low frequencies the sum over angles raises", default=True)


class CdsParameters(CdsStrategy, SearchParameters):
    """All parameters of `sfcrs.cdsstack` but the attributes."""

    operator: OperatorName | None = parameter(
        "the traveltime formula; ncrs is the exact double square root of a diffraction",
        default=None,
        derived="that of attr, else hyperbolic",
    )
    v0: Varying | None = parameter(  # type: ignore[assignment]
        "the near-surface velocity, or a profile of it; required without attr", default=None, unit="length/s", above=0
    )
    vmax: Limit | None = parameter(
        "highest NMO velocity of the operator; a list goes with apt, and a file is a time function or a section",
        default=None,
        derived="8 v0",
        unit="length/s",
        above=0,
    )
    aph: Numbers | None = parameter(
        "largest half-offset; a list goes with apt",
        default=None,
        derived="the nearest + 0.3 v0 t",
        unit="length",
        least=0,
    )
