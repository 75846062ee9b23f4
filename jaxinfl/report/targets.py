"""Whether the target is one for the prices that a run measures."""

from collections.abc import Iterable, Mapping

FEDERAL_RESERVE = 2.0
US_CPI = "US CPI-U"  # how every named set begins the description of that index


def target_cautions(sources: Iterable[Mapping[str, str]], target: float) -> list[str]:
    if target != FEDERAL_RESERVE or not any(source["description"].startswith(US_CPI) for source in sources):
        return []
    return [
        "The Federal Reserve's 2% target is for the PCE index, and the US CPI usually rises a few tenths of a point "
        "faster. So CPI inflation a little above 2% need not be above that target. --target sets another rate."
    ]
