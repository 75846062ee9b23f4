"""The prices that a run measures, and whether the target is one for them."""

from collections.abc import Iterable, Mapping

from jaxinfl.data.members import MEMBERS
from jaxinfl.data.toy.quarterly import NAME as TOY
from jaxinfl.models.aim import Band

FEDERAL_RESERVE = Band(2.0, 2.0)
US_CPI = "US CPI-U"  # how every named set begins the description of that index

# By how the named sets' descriptions begin.
_SUBJECTS = {
    "Euro-area HICP": "Euro area (HICP)",
    "Euro-area GDP deflator": "Euro area (GDP deflator)",
    "Euro-area core HICP": "Euro area (core HICP)",
    **{f"{name} {index}": f"{name} ({index})" for name in MEMBERS.values() for index in ("HICP", "core HICP")},
    US_CPI: "United States (CPI)",
    "US PCE": "United States (PCE)",
    "US core PCE": "United States (core PCE)",
    "US GDP chain price index": "United States (GDP prices)",
    "GDP deflator: 100 dlog(A191RD)": "United States (GDP deflator)",
    TOY: f"{TOY} (simulated)",
    "pinfobs in S": "United States (GDP deflator)",
}


def subjects_of(sources: Iterable[Mapping[str, str]]) -> list[str]:
    """The area and the index of each series of inflation that comes from a named set."""
    texts = [source["description"] for source in sources if source["column"].startswith(("inflation", "pinfobs"))]
    return [subject for text in texts for start, subject in _SUBJECTS.items() if text.startswith(start)]


def target_cautions(sources: Iterable[Mapping[str, str]], target: Band) -> list[str]:
    if target != FEDERAL_RESERVE or not any(source["description"].startswith(US_CPI) for source in sources):
        return []
    return [
        "The Federal Reserve's 2% target is for the PCE index, and the US CPI usually rises a few tenths of a point "
        "faster. So CPI inflation a little above 2% need not be above that target. The set us-pce has that index."
    ]
