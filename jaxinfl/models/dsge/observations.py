"""What a variant takes from the table. Imports no JAX."""

import pandas as pd

from jaxinfl.models.dsge.form import PRESAMPLE, Form

RELEASES = {"pinfobs": ("pinf_r1", "pinf_r2"), "dy": ("dy_r1", "dy_r2")}


def observations(table: pd.DataFrame, form: Form) -> tuple[pd.DataFrame, list[str]]:
    """The variant's series up to the last observation, and notes. A column that the table lacks is all missing."""
    cells, notes = table.reindex(columns=list(form.observables)), []
    for latest, (first, second) in RELEASES.items() if form.real_time else ():
        end, last = cells[second].last_valid_index(), table.reindex(columns=[latest]).last_valid_index()
        if end is not None and last is not None and last > end:
            cells.loc[end + 1 :, second] = table[latest].shift().where(table.notna().any(axis=1)).loc[end + 1 :]
            if last == cells.index[-1] and pd.isna(cells.loc[last, first]):
                cells.loc[last, first] = table.loc[last, latest]
            notes.append(f"{second} ends in {end}. After that, the latest vintage ({latest}) stands in for releases.")
    return cells.loc[: cells.last_valid_index()], notes


def scored_dates(table: pd.DataFrame, form: Form) -> pd.PeriodIndex:
    return observations(table, form)[0].index[PRESAMPLE:]


def released(table: pd.DataFrame, form: Form) -> pd.Series:
    """Annualised inflation as the variant first sees it."""
    return 4 * table.reindex(columns=[form.observables[0]]).iloc[:, 0]


def lacking(table: pd.DataFrame, form: Form) -> list[str]:
    """The columns that a variant cannot do without. Wages and hours can be missing."""
    return [name for name in form.observables if name not in table and name not in ("dw", "labobs")]
