"""The rows of `estimated_params`, and their priors as a run file would give them."""

import math
from dataclasses import dataclass, replace
from typing import Any

from jaxinfl.errors import InputError, unknown
from jaxinfl.priors.settings import own_changes

SHAPES = {f"{name}_pdf": name for name in ("beta", "gamma", "normal", "uniform", "weibull")}
SHAPES |= {"inv_gamma_pdf": "inverse-gamma-sd", "inv_gamma1_pdf": "inverse-gamma-sd"}
SHAPES["inv_gamma2_pdf"] = "inverse-gamma-variance"


@dataclass(frozen=True)
class Estimated:
    """NaN stands for a field that was left empty. Without a `shape`, Dynare would maximise the likelihood."""

    place: str
    initial: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    shape: str | None = None
    mean: float = math.nan
    sd: float = math.nan
    third: float = math.nan
    fourth: float = math.nan

    @property
    def start(self) -> float:
        """Where Dynare's search would start."""
        choices = self.initial, self.mean, (self.third + self.fourth) / 2, (self.lower + self.upper) / 2
        return next(filter(math.isfinite, choices), math.nan)

    def prior(self, name: str, limits: tuple[float, float]) -> dict[str, Any] | None:
        """Within the `limits` of a size or a correlation. None if it has no shape, and lacks a bound."""
        ends = [(self.lower, limits[0]), (self.upper, limits[1])]
        if self.shape in ("normal_pdf", "uniform_pdf"):
            ends = [(*pair, x) for pair, x in zip(ends, (self.third, self.fourth), strict=True)]  # type: ignore[misc]
        lower, upper = (pick(x for x in own if not math.isnan(x)) for pick, own in zip((max, min), ends, strict=True))
        bounds = {key: x for key, x in (("lower", lower), ("upper", upper)) if math.isfinite(x)}
        if not self.shape and len(bounds) < 2:
            return None
        try:
            return own_changes({}, {name: self._setting(bounds)})[name]
        except InputError as error:
            raise InputError(f"{self.place}: {error}") from error

    def _setting(self, bounds: dict[str, float]) -> dict[str, Any]:
        family = SHAPES[self.shape or "uniform_pdf"]
        setting: dict[str, Any] = {"distribution": family}
        if family == "uniform":
            reach = abs(self.sd) * math.sqrt(3)
            given = (self.mean - reach, self.mean + reach) if math.isnan(self.third + self.fourth) else ()
            low, high = (given or (self.third, self.fourth)) if self.shape else bounds.values()
            ends = {"lower": max(low, bounds.get("lower", low)), "upper": min(high, bounds.get("upper", high))}
            return setting | ends | ({} if (low, high) == tuple(ends.values()) else {"from": low, "to": high})
        setting |= {"mean": self.mean, "sd": self.sd}
        if family != "normal" and self.third and not math.isnan(self.third):
            # Dynare fits an inverse gamma to the mean first, and then moves it.
            setting |= {"from": self.third, "mean": self.mean + self.third * family.startswith("inverse")}
        if family == "beta" and self.fourth != 1 and not math.isnan(self.fourth):
            setting["to"] = self.fourth
        return setting | bounds


def estimated_row(place: str, fields: list[float | str]) -> Estimated:
    """From what follows the name, where the prior's shape is text."""
    at = next((i for i, x in enumerate(fields) if isinstance(x, str)), len(fields))
    before, after = ([float(x) for x in part if not isinstance(x, str)] for part in (fields[:at], fields[at + 1 :]))
    if at not in (0, 1, 3) or len(after) not in ((2, 3, 4, 5) if fields[at:] else (0,)):
        raise InputError(
            f"{place}: a row is NAME, [initial value, [lower bound, upper bound,]] shape, mean, sd[, third[, fourth]]."
        )
    row = Estimated(place, *before)  # type: ignore[arg-type]
    if fields[at:] and (shape := str(fields[at]).lower()) not in SHAPES:
        raise InputError(f"{place}: {unknown('shape of prior', shape, SHAPES)}")
    given: dict[str, Any] = dict(zip(("mean", "sd", "third", "fourth"), after, strict=False))
    return replace(row, shape=shape, **given) if fields[at:] else row
