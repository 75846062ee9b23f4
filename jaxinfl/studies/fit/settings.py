"""What a run is asked to do, and the TOML run file that says so."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from jaxinfl._files import read_toml
from jaxinfl._runtime import repair_damaged_cache
from jaxinfl.data import parse_period
from jaxinfl.data.mapping import column_map
from jaxinfl.data.schema import DEFAULT
from jaxinfl.errors import InputError, unknown
from jaxinfl.models import PACKAGES, is_dynare, is_own, model_spec
from jaxinfl.models.aim import checked_target
from jaxinfl.models.base import Implementation
from jaxinfl.models.own.definition import Definition, from_record
from jaxinfl.models.spec import Defined, ModelSpec, Outline, whole_number
from jaxinfl.studies.fit.swap import settle

MOST_CHAINS = {False: 64, True: 1024}  # on threads, and vectorised
EXTERNAL = "external"  # the sampler of draws that a user brought
MODEL_FILE = "model.py"  # in a run's folder
WITHOUT_CHAINS = ("importance", "smc", "qml")
LIMITS = {"warmup": (0, 10**5), "draws": (8, 10**7), "seed": (0, 2**63 - 1)}

# What a run file calls the rows of a `marginal_likelihood` table.
EVIDENCE = {"log_marginal_likelihood": "all", "log_marginal_likelihood_without_survey": "without_survey"}

_TOP = ("model", "variant", "target", "title", "one_sided")
_SECTIONS = {
    "data": ("source", "start", "end", "exclude", "add", "columns", "next_survey"),
    "sampling": ("sampler", "chains", "warmup", "draws", "seed", "vectorised"),
}
_TABLES = ("options", "priors", "published", "versions", "definition", "provenance")
_AUTOMATIC = (("warmup", "auto"), ("draws", "auto"))  # a run file's words for None


@dataclass(frozen=True)
class Settings:
    """`None` leaves the choice to the model or its sampler."""

    model: str
    variant: str | None = None
    target: Any = 2.0  # as `checked_target` gives it
    title: str | None = None  # for the page and the charts, in place of the area and the index
    one_sided: bool | None = None  # whether its folder has those states too
    source: str = DEFAULT
    start: str | None = None
    end: str | None = None
    exclude: list[str] = field(default_factory=list)
    add: list[str] = field(default_factory=list)
    columns: dict[str, Any] = field(default_factory=dict)
    next_survey: bool | None = None
    sampler: str | None = None
    chains: int = 4
    warmup: int | None = None
    draws: int | None = None
    seed: int = 0
    vectorised: bool | None = None
    options: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)
    published: dict[str, Any] = field(default_factory=dict)  # `source`, and each parameter's quantiles
    provenance: dict[str, Any] = field(default_factory=dict)  # of a saved table: its `digest` and its `attrs`
    versions: dict[str, Any] = field(default_factory=dict)  # of what made the draws
    defaults: dict[str, Any] = field(default_factory=dict)  # the options that were filled in, and not asked for
    former: bool = False  # whether they are filled in as the first release did
    definition: Defined | None = None  # of a user's own model

    def __post_init__(self) -> None:
        for name in ("model", "variant", "source", "start", "end", "sampler", "title"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} is {getattr(self, name)!r}. Give it as text, in quotes.")
        for name, example in (("exclude", "2020Q2:2020Q4"), ("add", "survey.csv")):
            if not isinstance(items := getattr(self, name), list) or not all(isinstance(x, str) for x in items):
                raise InputError(f'{name} is {items!r}. Give a list such as ["{example}"].')
        for name in (
            name
            for name in ("vectorised", "next_survey", "one_sided")
            if not isinstance(getattr(self, name), bool | None)
        ):
            raise InputError(f"{name} is {getattr(self, name)!r}. Give true or false.")
        if self.vectorised and self.sampler in WITHOUT_CHAINS:
            raise InputError(f"The sampler '{self.sampler}' has no Markov chains to vectorise. Choose another.")
        object.__setattr__(self, "vectorised", self.vectorised or None)
        external = self.sampler == EXTERNAL
        for name, limits in (LIMITS | {"chains": (1, MOST_CHAINS[bool(self.vectorised) or external])}).items():
            object.__setattr__(self, name, whole_number(name, *limits)(getattr(self, name)))
        if self.chains is None or self.seed is None:
            raise InputError("chains and seed cannot be None. Give whole numbers.")
        object.__setattr__(self, "target", checked_target(self.target))
        object.__setattr__(
            self, "options", self.spec.check(self.variant, self.options, None if external else self.sampler)
        )
        for name, figures in self.published.items():
            if name != "source" and not _is_quantiles(figures):
                raise InputError(
                    f"published.{name} is {figures!r}. Give q16, q50 and q84; q05, mean and q95; or a value."
                )

    @classmethod
    def of(cls, model: Any, **values: Any) -> Settings:
        """For a name, a built model, or a user's code, which is run. A built one's choices yield to the `values`."""
        if isinstance(model, Implementation):
            priors = model.prior_changes | values.pop("priors", {})
            options = {**model.options, **values.pop("options", {})}
            own = {"variant": values.pop("variant", None) or model.variant, "priors": priors, "options": options}
            return cls(model.spec.name, definition=model.spec.definition, **own, **values)
        if is_dynare(model):
            from jaxinfl.models.dynare.source import from_file

            return cls((source := from_file(Path(model).expanduser())).name, definition=source, **values)
        if not is_own(model):
            return cls(model, **values)
        from jaxinfl.models.own.loading import defined

        return cls((definition := defined(model)).name, definition=definition, **values)

    @property
    def spec(self) -> ModelSpec:
        return self.definition.spec if self.definition else model_spec(self.model)

    @property
    def definitions(self) -> list[Definition]:
        """The one in Python, if it is."""
        return [self.definition] if isinstance(self.definition, Definition) else []

    def with_code(self, definitions: Iterable[Definition]) -> Settings:
        """Of a saved run of a user's model, with the code of the one of these that it was made by."""
        if not isinstance(self.definition, Definition) or not (definitions := list(definitions)):
            return self
        for other in (other for other in definitions if not self.definition.differences(other)):
            return replace(self, definition=replace(self.definition, code=other.code, source=other.source))
        changed = " and ".join(self.definition.differences(definitions[0]))
        raise InputError(f"The run was made with other {changed} than {definitions[0].name} has. Name its own model.")

    @property
    def named(self) -> dict[str, Any]:
        """The options that the user chose."""
        filled = self.spec.check(None, self.defaults)
        return {name: value for name, value in self.options.items() if filled.get(name) != value}

    @property
    def keyed(self) -> dict[str, Any]:
        """The options as a study's key has them. The first release left out the defaults."""
        return self.named if self.former else self.options

    def amended(self, options: Mapping[str, Any] | None = None, **changes: Any) -> Settings:
        """With these changes. The defaults are left open again if they may depend on one."""
        flags = dict(options or {})
        defaults = {name: value for name, value in self.defaults.items() if name not in flags}
        new = replace(self, options=self.options | flags, defaults=defaults, **changes)
        same = all(getattr(new, name) == getattr(self, name) for name in ("variant", "options", "source", "add"))
        return new if same and new.former == self.former else new.reopened()

    def reopened(self) -> Settings:
        spec, named = self.spec, self.named
        former = spec.former(self.variant or spec.variants[0], named) if self.former else {}
        return self._filled(former | named)

    def completed(self, table: pd.DataFrame) -> Settings:
        """With every option spelt out."""
        assert self.variant is not None
        return self._filled(self.spec.defaults(table, self.variant, self.options) | self.options)

    def _filled(self, options: dict[str, Any]) -> Settings:
        named = self.named
        return replace(self, options=options, defaults={name: x for name, x in options.items() if name not in named})

    def outline(self, table: pd.DataFrame) -> Outline:
        assert self.variant is not None
        return self.spec.outline(table, self.variant, self.priors, self.options)

    def scaled(self, table: pd.DataFrame) -> dict[str, Any]:
        """The priors that these data call for. The first release scaled none."""
        assert self.variant is not None
        return {} if self.former else self.spec.scaled(table, self.variant, self.options)

    def scaled_names(self, table: pd.DataFrame) -> list[str]:
        return [name for name, prior in self.scaled(table).items() if self.priors.get(name) == prior]

    def built(self) -> Implementation:
        assert self.variant is not None
        repair_damaged_cache()
        return self.spec.build(self.variant, self.priors, self.options)

    def to_toml(self) -> str:
        """For a saved run. Its provenance says which options were filled in, and for which variant."""
        values = vars(self) | {name: word for name, word in _AUTOMATIC if getattr(self, name) is None}
        values["vectorised"], values["definition"] = bool(self.vectorised), self.definition and self.definition.record()
        values["options"] = dict(sorted((self.defaults | self.options).items()))
        filled = {"variant": self.variant, "former": self.former, "options": dict(sorted(self.defaults.items()))}
        values["provenance"] = self.provenance | {"defaults": filled}

        def present(names: tuple[str, ...]) -> dict[str, Any]:
            return {name: values[name] for name in names if values[name] not in (None, [], {})}

        return tomli_w.dumps(
            present(_TOP) | {name: present(keys) for name, keys in _SECTIONS.items()} | present(_TABLES)
        )


def dated_state(name: str, outline: Outline, dates: pd.PeriodIndex) -> tuple[str, pd.Period | None]:
    """Of a published figure such as "trend_inflation 2019Q4". "trend_inflation lowest" has no date."""
    state, _, text = name.partition(" ")
    if state not in outline.states or not text:
        raise unknown("published figure", name, [*outline.parameters, *(f"{x} {dates[-1]}" for x in outline.states)])
    if text == "lowest":
        return state, None
    if (date := parse_period(text, dates.freqstr[0])) not in dates:
        raise InputError(f"The published figure '{name}' is outside the sample, {dates[0]} to {dates[-1]}.")
    return state, date


def read_run_file(path: Path, run_code: bool = False) -> Settings:
    """The files that it names are looked for beside it. A model's file is run only with `run_code`."""
    settle(path.parent)
    content = read_toml(path)
    try:
        return _parse(content, path.parent, run_code)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _misplaced(name: str, section: str | None, model: Any) -> InputError:
    """The error for a key that does not belong where it stands."""
    options = tuple(model_spec(model).options) if model in tuple(PACKAGES) else ()
    for home, keys in (*_SECTIONS.items(), ("options", options)):
        if name in keys:
            return InputError(f"'{name}' belongs in the section [{home}].")
    if name in _TOP:
        return InputError(f"'{name}' belongs at the top of the file, before any section.")
    if section:
        return unknown(f"key of [{section}],", name, _SECTIONS[section])
    return unknown("key", name, (*_TOP, *_SECTIONS, *_TABLES))


def is_saved_dynare(content: Mapping[str, Any]) -> bool:
    """Of a run file."""
    return isinstance(record := content.get("definition"), dict) and "language" in record


def _parse(content: dict[str, Any], folder: Path, run_code: bool) -> Settings:
    values: dict[str, Any] = {}
    for name, value in content.items():
        if name not in (*_TOP, *_SECTIONS, *_TABLES):
            raise _misplaced(name, None, content.get("model"))
        if name not in _TOP and not isinstance(value, dict):
            raise InputError(f"'{name}' must be a section, headed [{name}].")
        for key in value if name in _SECTIONS else ():
            if key not in _SECTIONS[name]:
                raise _misplaced(key, name, content.get("model"))
        values |= value if name in _SECTIONS else {name: value}
    if not isinstance(values.get("model"), str):
        raise InputError('No model is named. Start the file with a line such as model = "trend".')
    if is_saved_dynare(values):
        from jaxinfl.models.dynare import source as dynare

        values["definition"] = dynare.from_record(values["definition"])
    elif "definition" in values:
        values["definition"] = from_record(values["definition"])
    own = values["model"] if is_own(values["model"]) else None
    own = own or (MODEL_FILE if isinstance(values.get("definition"), Definition) else None)
    if is_dynare(values["model"]) or (own and run_code and (is_own(values["model"]) or (folder / own).is_file())):
        found = Settings.of(folder / Path(own or values["model"]).expanduser())
        values |= {"model": found.model, "definition": found.definition}
    elif is_own(values["model"]):
        raise InputError(f"It names the code in {own}, which only the commands that estimate will run.")
    source, sets = values.get("source"), Settings(values["model"], definition=values.get("definition")).spec.table.sets
    if isinstance(source, str) and source.lower() not in sets:
        values["source"] = str(folder / Path(source).expanduser())
    settings = Settings(**{name: value for name, value in values.items() if (name, value) not in _AUTOMATIC})
    settings = _as_saved(settings) if settings.provenance else settings
    if settings.columns:
        column_map(settings.spec.table_for(settings.options), settings.columns)
    return replace(settings, add=[str(folder / Path(name).expanduser()) for name in settings.add])


def _as_saved(settings: Settings) -> Settings:
    """The settings of a saved run, with the defaults that it had. The first release kept no record of them."""
    if (filled := settings.provenance.get("defaults")) is None:
        return settings.amended(former=True)
    if not isinstance(filled, dict) or not isinstance(filled.get("options"), dict):
        raise InputError("[provenance.defaults] is not as the run wrote it. Restore it.")
    settings = replace(settings, defaults=filled["options"], former=filled.get("former") is True)
    return settings if filled.get("variant") == settings.variant else settings.reopened()


def _is_quantiles(figures: Any) -> bool:
    keys = isinstance(figures, dict) and set(figures) in ({"q16", "q50", "q84"}, {"q05", "mean", "q95"}, {"value"})
    return keys and all(type(value) in (int, float) and isfinite(value) for value in figures.values())
