"""The table of the `dsge` model, in Smets and Wouters' units. A row is what was known just after its quarter."""

from dataclasses import replace
from functools import cache, partial

from jaxinfl.data import quarterly_units
from jaxinfl.data.downloads.folder import DataFolder, Publication
from jaxinfl.data.publishers import bea, fred, philadelphia, smets_wouters
from jaxinfl.data.schema import Column, FromLevel, Recipe, Sourced, TableSpec
from jaxinfl.data.sets import united_states, us_observables, us_real_time
from jaxinfl.data.sets.columns import MOST_QUARTERS
from jaxinfl.data.toy import quarterly as toy


def _united_states(folder: DataFolder, consensus: str, further: bool) -> dict[str, Sourced]:
    population = us_observables.population_growth(folder)
    return {
        **us_observables.from_publishers(folder, population),
        **us_real_time.releases(folder, population),
        **us_real_time.surveys(folder, consensus, further),
    }


def _real_time(consensus: str, further: bool = False) -> Recipe:
    return Recipe(
        "The seven US series to date, first and second releases, and the Philadelphia Fed's SPF"
        + " at every horizon" * further,
        partial(_united_states, consensus=consensus, further=further),
        start="1972Q1",
        needs=(
            (bea.SECTION_1,),
            *map(united_states.need, ("CE16OV", "FEDFUNDS", "OPHNFB", "ULCNFB")),
            *((fred.series_file(code),) for code in ("CNP16OV", "PRS85006023")),
            *((philadelphia.vintage_file(variable),) for variable in (us_real_time.PRICES, us_real_time.OUTPUT)),
            tuple(file for kind in dict.fromkeys([consensus, "mean"]) for file in us_real_time.survey_files(kind)),
        ),
        extras=(*map(fred.series_file, ("GDPC1", "GDPCTPI")), *[philadelphia.REPLIES] * further),
        pandemic=True,
    )


def _authors(description: str, file: Publication) -> Recipe:
    build = partial(us_observables.from_authors, publication=file)
    return Recipe(description, build, "1966Q1", needs=((file,),), current=False)


def _growth(name: str, what: str) -> Column:
    return Column(
        name,
        f"100 times the quarterly change in the log of {what}",
        "quarterly percent",
        limits=(-40, 40),
        typical=(0.05, 8),
        doubtful_above=1.4,
        growth_rate=True,
        from_level=FromLevel(),
        seasonal_above=1,
        check=quarterly_units.check_growth,
    )


def _inflation(name: str, which: str = "") -> Column:
    column = replace(_growth(name, "the GDP deflator"), limits=(-12.5, 25), doubtful_above=1.25, seasonal_above=0.4)
    return _release(column, which) if which else column


def _release(column: Column, which: str) -> Column:
    """It takes a whole vintage to make one, and its seasonal factors are those of its time."""
    return replace(column, description=column.description + which, from_level=None, seasonal_above=float("inf"))


def _survey(name: str, when: str) -> Column:
    description = f"inflation expected for the next quarter, by the survey run in {when} quarter"
    # A forecast is smooth, and can rise for years on end.
    return replace(_inflation(name, when), description=description, growth_rate=False, every_month=False)


_FIRST, _SECOND = ", as first released", " in the quarter before, as released for the second time"

DSGE = TableSpec(
    columns=(
        _growth("dy", "real GDP per head"),
        replace(_growth("dc", "real consumption per head"), required=True, min_observed=20),
        replace(
            _growth("dinve", "real investment per head"),
            required=True,
            min_observed=20,
            limits=(-150, 150),
            typical=(0.15, 25),
            doubtful_above=4,
            seasonal_above=3,
        ),
        _growth("dw", "the real hourly wage"),
        Column(
            "labobs",
            "100 times the log of hours worked per head, less a constant that brings its mean near zero",
            "percent",
            limits=(-60, 60),
            typical=(0, 20),
            from_level=FromLevel(lag=0, centred=True),
            seasonal_above=1,
            check=quarterly_units.check_hours,
        ),
        _inflation("pinfobs"),
        Column(
            "robs",
            "the annual short-term interest rate divided by 4",
            "quarterly percent",
            required=True,
            limits=(-2.5, 37.5),
            typical=(0, 15),
            doubtful_above=2.5,
            min_observed=20,
            check=quarterly_units.check_rate,
        ),
        _inflation("pinf_r1", _FIRST),
        replace(_inflation("pinf_r2", _SECOND), lag=1),
        _release(_growth("dy_r1", "real GDP per head"), _FIRST),
        replace(_release(_growth("dy_r2", "real GDP per head"), _SECOND), lag=1),
        _survey("spf_nowcast", "that"),
        _survey("spf_previous", "the row's"),
        *(
            replace(
                _survey(f"spf_{x}q", "the next"),
                description=f"inflation expected {x} quarters ahead, by the survey of spf_nowcast",
            )
            for x in us_real_time.HORIZONS
        ),
        Column(
            "spf_dispersion",
            "the nowcasts' interquartile range, which no variant observes",
            "quarterly percent",
            limits=(0, 25),
        ),
    ),
    frequency="Q",
    presample=4,
    min_rows=44,
    max_rows=MOST_QUARTERS,
    sets={
        "demo": Recipe(
            "US output, consumption, investment, CPI inflation and the bill rate, 1959-2009; needs no files",
            lambda _: us_observables.demo(),
            current=False,
        ),
        "toy": toy.DSGE,
        "sw07": _authors("Smets and Wouters' (2007) seven US series, to 2004", smets_wouters.FILE_2007),
        "sw12": _authors("Slobodyan and Wouters' (2012) seven US series, to 2008", smets_wouters.FILE_2012),
        "us": _real_time("median"),
        "us-horizons": _real_time("median", further=True),
    },
)


@cache  # so that two runs on the same data have equal tables
def dsge_table(consensus: str, further: bool = False) -> TableSpec:
    """With the forecasters' "median" or their "mean" in the set `us`, and perhaps their `further` horizons."""
    return replace(
        DSGE, sets={**DSGE.sets, "us": _real_time(consensus, further), "us-horizons": _real_time(consensus, True)}
    )
