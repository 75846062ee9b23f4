"""Columns that more than one model's table has."""

from jaxinfl.data.schema import Column

INFLATION = Column(
    "inflation",
    "quarterly inflation, 400 times the change in the log of a seasonally adjusted price index",
    "annualised percent",
    required=True,
    limits=(-50, 100),
    typical=(0.25, 30),
    doubtful_below=0.8,
    growth_rate=True,
    min_observed=20,
)
