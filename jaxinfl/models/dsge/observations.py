"""What a variant takes from the table. Imports no JAX."""

import pandas as pd

from jaxinfl.models.dsge.structure import Structure

RELEASES = {"pinfobs": ("pinf_r1", "pinf_r2"), "dy": ("dy_r1", "dy_r2")}


def observations(table: pd.DataFrame, structure: Structure) -> tuple[pd.DataFrame, list[str]]:
    """The variant's series up to the last observation, and notes. A column that the table lacks is all missing."""
    cells, notes = table.reindex(columns=list(structure.observables)), []
    for latest, (first, second) in RELEASES.items() if structure.real_time else ():
        end, last = cells[second].last_valid_index(), table.reindex(columns=[latest]).last_valid_index()
        if end is not None and last is not None and last > end:
            cells.loc[end + 1 :, second] = table[latest].shift().where(table.notna().any(axis=1)).loc[end + 1 :]
            if last == cells.index[-1] and pd.isna(cells.loc[last, first]):
                cells.loc[last, first] = table.loc[last, latest]
            notes.append(f"{second} ends in {end}. After that, the latest vintage ({latest}) stands in for releases.")
    return cells.loc[: cells.last_valid_index()], notes


def released(table: pd.DataFrame, structure: Structure) -> pd.Series:
    """Annualised inflation as the variant first sees it."""
    return 4 * table.reindex(columns=[structure.observables[0]]).iloc[:, 0]


def lacking(table: pd.DataFrame, structure: Structure) -> list[str]:
    """The columns that a variant cannot do without. Wages and hours can be missing."""
    return [name for name in structure.observables if name not in table and name not in ("dw", "labobs")]
