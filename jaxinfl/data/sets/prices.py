"""The inflation of each named set, for whichever model takes it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from jaxinfl.data.downloads.folder import DataFolder, Publication
from jaxinfl.data.members import MEMBERS
from jaxinfl.data.publishers import awm, compilations, ecb, eurostat
from jaxinfl.data.schema import Recipe, Sourced
from jaxinfl.data.sets import euro_area, united_states
from jaxinfl.data.transforms import latest, quarterly_mean

Needs = tuple[tuple[Publication, ...], ...]
US = {"us": united_states.CPI, "us-pce": united_states.PCE, "us-core-pce": united_states.CORE_PCE}


class Inflation(NamedTuple):
    words: str
    build: Callable[[DataFolder], Sourced]
    needs: Needs
    hindsight: str | None = None

    def alone(self) -> Recipe:
        build = self.build
        return Recipe(
            self.words, lambda folder: {"inflation": build(folder)}, needs=self.needs, hindsight=self.hindsight
        )


def _member_inflation(folder: DataFolder, code: str, core: bool) -> Sourced:
    own = ecb.member_hicp(code, core)
    indices = ecb.vintages(folder, own, "HICP", 1) + compilations.hicp(folder, code, core)
    indices += eurostat.found(folder, eurostat.HICP, partial(eurostat.read_hicp, area=code, core=core))
    folder.require(indices, own)
    return euro_area.unadjusted(indices, f"{MEMBERS[code]} {'core ' * core}HICP, seasonally adjusted")


def member(code: str, core: bool = False) -> Inflation:
    needs = ((ecb.member_hicp(code, core), compilations.INDICES, eurostat.HICP_AT_HAND),)
    words = f"{MEMBERS[code]}'s {'core ' * core}HICP inflation"
    return Inflation(words, partial(_member_inflation, code=code, core=core), needs)


def member_unemployment(folder: DataFolder, code: str) -> Sourced:
    own = ecb.member_unemployment(code)
    vintages = ecb.vintages(folder, own, "unemployment", 0.5, 40) + compilations.unemployment(folder, code)
    folder.require(vintages, own)
    words = f"{MEMBERS[code]}'s unemployment rate: the quarterly mean (Eurostat)"
    return replace(latest("unemployment", vintages, quarterly_mean), description=words)


BY_SET = {
    "ea": Inflation(
        "Euro-area HICP inflation",
        euro_area.inflation,
        ((ecb.HICP_ADJUSTED,), (awm.UPDATE_18,)),
        str(euro_area.ADJUSTED_TO),
    ),
    "ea-core": Inflation(
        "Euro-area core HICP inflation", euro_area.core_inflation, ((ecb.HICP_CORE, eurostat.HICP_AT_HAND),)
    ),
    **{
        name: Inflation(
            f"US {prices.words.removesuffix('-U')} inflation",
            partial(united_states.inflation, prices=prices),
            (united_states.need(prices.code),),
        )
        for name, prices in US.items()
    },
    **{code: member(code) for code in MEMBERS},
}
