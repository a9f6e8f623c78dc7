"""The textual header of SEG-Y: our cards among the survey's, and what they say of a file in depth."""

import re
from dataclasses import dataclass

from sfcrs.core.axis import Axis
from sfcrs.core.errors import remark
from sfcrs.core.version import release_name
from sfcrs.io.tapes.layouts import TEXT_BYTES
from sfcrs.io.tapes.reel import CARD, encoding_of

_FREE_CARDS = 38  # the standard keeps the last two of the 40 for itself
_BLANK = re.compile(r"\s*C? *[0-9]*\s*")
_NUMBER = r"[-+]?[0-9]+(?:\.[0-9]*)?(?:E[-+][0-9]+)?"

# Later releases read these cards, so their words must not change.
_IN_DEPTH = "DEPTH SECTION: ONE MILLISECOND STANDS FOR ONE METRE OR FOOT BELOW THE DATUM"
_BYTES = "CDP 21, OFFSET 37, SOURCE X Y 73 77, GROUP X Y 81 85, CDP X Y 181 185"
CUBE_CARD = "3-D: "  # starts each card that describes a cube
_SAMPLING = re.compile(rf"[0-9]+ SAMPLES AT {_NUMBER} MICROSECONDS, IEEE FLOATS", re.IGNORECASE)
_DEPTHS = re.compile(rf"DEPTH STEP {_NUMBER}(?: \w+)?, (?:NO DATUM|DATUM AT ({_NUMBER}))(?:, MADE IN (KM|KFT))?")
_MIDPOINTS = re.compile(rf"ALONG THE LINE: ([0-9]+) TRACES FROM ({_NUMBER}) BY ({_NUMBER})")
_VALUES = re.compile(r"THE VALUES ARE ([A-Z]+)(?: IN ([A-Z/]+))?")
_OURS = (
    *(re.compile(re.escape(each)) for each in ("WRITTEN BY SFCRSWRITE", _IN_DEPTH, _BYTES)),
    re.compile(rf"^C[ 0-9]{{2}} {CUBE_CARD}"),
    *(_SAMPLING, _DEPTHS, _MIDPOINTS, _VALUES),
)

# What recorders and processors say of a time axis, such as "SAMPLES/TRACE: 4001" or "2 MS SAMPLE RATE".
_SAMPLING_WORDS = (
    r"SAMP(?:LE|LING)?\.? *(?:INTERVAL|INT|RATE|PERIOD|COUNT)|(?:(?:NUMBER|NO\.?) +(?:OF +)?)?SAMPLES"
    r"(?: *(?:/|PER) *TRACE)?|(?:RECORD|TRACE) +LENGTH|NSAMP|NS|DT"
)
_AMOUNT = r"[0-9]+(?:\.[0-9]+)?(?: *(?:MICROSEC(?:OND)?S?|MILLISEC(?:OND)?S?|[MU]?SEC(?:OND)?S?|[MU]?S)\b)?"
_THEIR_SAMPLING = (
    re.compile(rf"\b(?:{_SAMPLING_WORDS})\b(?: *\(\w+\))?[ :=.]*{_AMOUNT}", re.IGNORECASE),
    re.compile(rf"(?<=....)\b{_AMOUNT} *(?:{_SAMPLING_WORDS})\b", re.IGNORECASE),  # not the card's own number
)
_TIME_DOMAIN = re.compile(r"\bDOMAIN[ :=]*TIME\b|\bTIME[ -]DOMAIN\b", re.IGNORECASE)


@dataclass(frozen=True)
class DepthNote:
    """What a file in depth needs to be read back, and no word of SEG-Y holds. Lengths are in the file's unit."""

    datum: float | None = None  # the elevation of depth zero
    midpoints: Axis | None = None  # of a section, as positions along its line
    made_in: str = ""  # km or kft, if the lengths were converted from that
    quantity: str = ""  # of values that are no amplitudes
    value_unit: str = ""

    def cards(self, step: float, unit: str) -> list[str]:
        datum = "NO DATUM" if self.datum is None else f"DATUM AT {self.datum:.10g}"
        made_in = f", MADE IN {self.made_in}" if self.made_in else ""
        cards = [_IN_DEPTH, f"DEPTH STEP {step:g} {unit}".strip() + f", {datum}{made_in}"]
        if x := self.midpoints:
            cards.append(f"ALONG THE LINE: {x.n} TRACES FROM {x.origin:.12g} BY {x.step:.12g}")
        if self.quantity:
            cards.append(f"THE VALUES ARE {self.quantity}" + (f" IN {self.value_unit}" if self.value_unit else ""))
        return [each.upper() for each in cards]


def depth_note_in(reel: bytes) -> DepthNote | None:
    """None unless sfcrswrite wrote the file in depth. Release 0.1.0 said no more than that."""
    text = "\n".join(_cards_in(reel[:TEXT_BYTES])[0])
    if _IN_DEPTH[:40] not in text:
        return None
    depths, x, values = (each.search(text) for each in (_DEPTHS, _MIDPOINTS, _VALUES))
    return DepthNote(
        datum=float(depths[1]) if depths and depths[1] else None,
        midpoints=Axis(int(x[1]), float(x[2]), float(x[3])) if x else None,
        made_in=(depths[2] or "").lower() if depths else "",
        quantity=values[1].lower() if values else "",
        value_unit=(values[2] or "").lower() if values else "",
    )


def our_cards(samples: int, interval: float) -> list[str]:
    """Those of every file. `interval` is in microseconds."""
    return [f"WRITTEN BY SFCRSWRITE, SFCRS {release_name()}", _sampling_card(samples, interval)]


def with_our_cards(theirs: bytes, ours: list[str], revision: int, is_resampled: bool) -> bytes:
    """Their cards, with ours in place of any that we wrote before. What they say of an earlier sampling is erased."""
    cards, encoding = _cards_in(theirs)
    cards = [" " * CARD if any(each.search(card) for each in _OURS) else card for card in cards]
    stale: list[re.Pattern[str]] = []
    if is_resampled:
        stale += _THEIR_SAMPLING
    if _IN_DEPTH in ours:
        stale.append(_TIME_DOMAIN)
    for pattern in stale:
        cards = [pattern.sub(lambda found: " " * len(found[0]), card) for card in cards]
    blank = [k for k, card in enumerate(cards) if _BLANK.fullmatch(card)]
    if len([k for k in blank if k < _FREE_CARDS]) > len(ours):
        ours = [*ours, _BYTES]  # these are the standard's places, so the card is worth none of theirs
    closing = {_FREE_CARDS: "SEG-Y_REV2.0" if revision == 2 else "SEG Y REV1", _FREE_CARDS + 1: "END TEXTUAL HEADER"}
    filled = {k: closing.get(k, "") for k in blank}
    filled |= dict(zip(_places_for(len(ours), blank), ours, strict=True))
    for k, text in filled.items():
        cards[k] = f"C{k + 1:2} {text}".ljust(CARD)[:CARD]
    return "".join(cards).encode(encoding, "replace")


def with_true_sampling(theirs: bytes, samples: int, interval: float) -> bytes:
    """A header that is kept as it was read, but for a card of ours that a window has outdated."""
    cards, encoding = _cards_in(theirs)
    true = _sampling_card(samples, interval)
    matches = [_SAMPLING.search(card) for card in cards]
    stale = [k for k, found in enumerate(matches) if found and found[0] != true]
    for k in stale:
        cards[k] = f"C{k + 1:2} {true}".ljust(CARD)
    return "".join(cards).encode(encoding) if stale else theirs


def _sampling_card(samples: int, interval: float) -> str:
    return f"{samples} SAMPLES AT {interval:g} MICROSECONDS, IEEE FLOATS"


def _cards_in(raw: bytes) -> tuple[list[str], str]:
    """The 40 cards, and their encoding."""
    encoding = encoding_of(raw) if raw.strip(b"\0") else "cp037"
    text = raw.decode(encoding).replace("\0", " ").ljust(TEXT_BYTES)
    return [text[at : at + CARD] for at in range(0, TEXT_BYTES, CARD)], encoding


def _places_for(count: int, blank: list[int]) -> list[int]:
    """The blank cards after their last; failing those, any blank ones; failing those, their last cards."""
    free = [k for k in blank if k < _FREE_CARDS]
    used = [k for k in range(_FREE_CARDS) if k not in free]
    after_theirs = [k for k in free if k > max(used, default=-1)]
    if len(after_theirs) >= count:
        return after_theirs[:count]
    if len(free) >= count:
        return free[-count:]
    taken = used[len(free) - count :]
    remark(
        f"the survey's textual header is full, so its cards {', '.join(str(k + 1) for k in taken)} "
        "are replaced by cards that describe this file; the field files still have them"
    )
    return sorted(free + taken)
