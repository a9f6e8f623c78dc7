"""The parameters of conditioning."""

from typing import Literal

from sfcrs.core.parameters import Numbers, declared, parameter
from sfcrs.geometry.surveying import Surveying
from sfcrs.runtime.resources import Resources


class PrepParameters(Resources):
    """All parameters of `sfcrs.crsprep`."""

    kill: bool = parameter(
        "zero the traces that are dead, spiky, ringing or far louder than their neighbours", default=True
    )
    dropbad: bool = parameter(declared(Surveying)["dropbad"].help, default=False)
    hum: Numbers | None = parameter(
        "frequencies of the mains hum to remove; 0 for none", default=None, derived="measured", unit="Hz", least=0
    )
    mute: bool = parameter("mute the first breaks, and what comes before them", default=True)
    vmute: float | None = parameter(
        "velocity of a linear mute, which ends at tmute + offset / vmute and replaces the picked one",
        default=None,
        unit="length/s",
        above=0,
    )
    tmute: Numbers | None = parameter(
        "time at which the mute ends at zero offset; or a list of times, one for each offset in xmute",
        default=None,
        unit="s",
    )
    xmute: Numbers | None = parameter(
        "full offsets at which tmute gives the mute times", default=None, unit="length", least=0
    )
    groundroll: bool = parameter("attenuate ground roll and the air wave", default=True)
    vroll: float | None = parameter(
        "highest velocity of the ground roll and the air wave",
        default=None,
        derived="5/6 of the velocity of the first breaks; no limit if there are none",
        unit="length/s",
        above=0,
    )
    decon: Literal["none", "predictive", "spiking"] = parameter(
        "deconvolution of each trace: predictive removes ringing and short multiples, spiking the whole wavelet",
        default="none",
    )
    gap: float | None = parameter(
        "prediction distance of decon=predictive", default=None, derived="3/4 of a period", unit="s", above=0
    )
    oplen: float | None = parameter(
        "length of the deconvolution operator", default=None, derived="6 periods", unit="s", above=0
    )
    prewhite: float = parameter(
        "prewhitening of the deconvolution, as a share of the energy", default=0.01, above=0, most=1
    )
    bandpass: bool = parameter("apply a zero-phase band-pass filter", default=True)
    band: Numbers | None = parameter(
        "low and high corner of the band-pass, at half amplitude", default=None, derived="measured", unit="Hz", least=0
    )
    whiten: float = parameter(
        "zero-phase whitening within the band: 0 for none, 1 for a flat mean spectrum", default=0.2, least=0, most=1
    )
    decimate: int | None = parameter(
        "factor by which the sample interval is increased", default=None, derived="as the band allows", least=1
    )
    gain: Literal["agc", "time", "none"] = parameter(
        "agc is automatic gain control; time is a power of time, which keeps relative amplitudes", default="agc"
    )
    agc: float | None = parameter("length of the AGC window", default=None, derived="20 periods", unit="s", above=0)
    tpow: float | None = parameter(
        "power of time in the gain, which is also applied before an AGC",
        default=None,
        derived="measured",
        least=0,
        most=6,
    )
    balance: bool = parameter(
        "with gain=time, balance the amplitudes of sources and receivers (surface-consistent)", default=True
    )
