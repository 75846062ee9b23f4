"""The tables of the models that see inflation alone: the forecasting baselines, and `underlying`."""

from dataclasses import replace

from jaxinfl.data.members import MEMBERS
from jaxinfl.data.sets import prices
from jaxinfl.data.sets.columns import INFLATION
from jaxinfl.data.sets.persistence import PERSISTENCE
from jaxinfl.data.sets.trend import TREND
from jaxinfl.data.toy import quarterly as toy
from jaxinfl.data.unfinished import companions

_DEMO = replace(TREND.sets["demo"], description="US CPI inflation, 1959-2009; needs no files")
BASELINE = replace(
    TREND,
    columns=(INFLATION,),
    presample=0,
    sets={"demo": _DEMO, "toy": toy.INFLATION} | {name: own.alone() for name, own in prices.BY_SET.items()},
    passed_over=(*TREND.names, *PERSISTENCE.names),
)
UNDERLYING = replace(
    BASELINE,
    columns=(INFLATION, *companions(INFLATION)),
    sets={
        "demo": _DEMO,
        "toy": toy.INFLATION,
        **dict.fromkeys(("ea", "ea-core"), BASELINE.sets["ea-core"]),
        **dict.fromkeys(prices.US, BASELINE.sets["us-core-pce"]),
        **{code: prices.member(code, core=True).alone() for code in MEMBERS},
    },
)
