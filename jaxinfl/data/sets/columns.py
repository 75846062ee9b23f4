"""Columns that more than one model's table has."""

from jaxinfl.data.checks import check_not_yearly
from jaxinfl.data.schema import Column, FromLevel

MOST_QUARTERS = 2000

INFLATION = Column(
    "inflation",
    "quarterly inflation, 400 times the change in the log of a seasonally adjusted price index",
    "annualised percent",
    required=True,
    limits=(-50, 100),
    typical=(0.25, 30),
    doubtful_below=0.8,
    growth_rate=True,
    of_prices=True,
    from_level=FromLevel(400),
    seasonal_above=1.2,
    min_observed=20,
    check=check_not_yearly,
)
