"""Dashes that may mean zero, and zeros that may mean missing."""

import numpy as np
import pandas as pd

from jaxinfl.data.schema import Note

SETTINGS = {"dash": ("zero", "missing"), "zeros": ("missing", "kept")}


def settled(
    where: str, values: pd.Series, dashes: pd.Series, dash: str | None, zeros: str | None
) -> tuple[pd.Series, list[Note]]:
    """As the user says; or else as they stand, with a warning if the other reading is likely."""
    notes = []
    if dash == "zero":
        values = values.mask(dashes, 0.0)
    elif dash is None and (count := _dashes_for_zero(values, dashes)):
        text = (
            f"{where} has {count} dashes and never a 0. They are read as missing, but some offices mean zero by them."
        )
        notes.append(Note(f'{text} Choose under [data.columns]: dash = "zero" or "missing".', is_warning=True))
    seen = values.dropna()
    for run in (_leading_zeros(seen), _leading_zeros(seen.iloc[::-1])):
        if zeros == "missing":
            values = values.mask(values.index.isin(run))
        elif zeros is None and dash != "zero" and _are_placeholders(seen, run):
            text = f"{where} is exactly 0 from {min(run)} to {max(run)}. That is read as data, but may mean missing."
            notes.append(Note(f'{text} Choose under [data.columns]: zeros = "missing" or "kept".', run[-1], True))
    return values, notes


def _dashes_for_zero(values: pd.Series, dashes: pd.Series) -> int:
    """How many there are, if the series is often within two of its least steps of zero, and never on it."""
    if not dashes.any() or values.nunique() < 4 or (values == 0).any():
        return 0
    count = int(dashes.loc[values.first_valid_index() : values.last_valid_index()].sum())
    step = np.diff(np.unique(values.dropna().round(9))).min(initial=np.inf)
    near = int((values.abs() <= 2.5 * step).sum())
    return count if 2 * near >= max(count, 6) else 0


def _leading_zeros(values: pd.Series) -> pd.Index:
    return values.index[: int((values.to_numpy() != 0).argmax()) if len(values) else 0]


def _are_placeholders(values: pd.Series, run: pd.Index) -> bool:
    """A true spell at zero belongs to a series that often stands still, or that leaves zero by its usual steps."""
    if len(run) < 2 or len(rest := values.drop(run)) < 8 or rest.nunique() < 5:
        return False
    steps = rest.diff().abs().dropna()
    beside, still = abs(rest.iloc[0 if run[0] == values.index[0] else -1]), ((steps == 0).sum() + 1) / len(rest)
    if (rest == 0).sum() <= 1 and beside > 8 * steps.quantile(0.9) and beside > steps.max():
        return True
    return bool(len(run) >= 4 and still < 0.2 and (rest == 0).mean() < 0.15 and beside > 0.02 * rest.abs().median())
