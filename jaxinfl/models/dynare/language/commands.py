"""The options of `stoch_simul` and `estimation`."""

import re
from dataclasses import dataclass, field
from typing import Any

from jaxinfl.models.dynare.language.keywords import IDLE_OPTIONS, READ_OPTIONS
from jaxinfl.models.dynare.language.symbols import GRAMMAR, VARIABLE, Symbols
from jaxinfl.models.dynare.language.text import Piece

STATIONARY, WIDE, DIFFUSE = 1, 2, 3  # the values of lik_init
_LEAST = {"first_obs": 1, "nobs": 1, "presample": 0, "prefilter": 0, "lik_init": 1, "order": 1, "irf": 0}
_SWITCHES = ("loglinear", "logdata", "diffuse_filter")


@dataclass
class Command:
    """The first of the two. Its `word` is empty if the file has neither."""

    word: str = ""
    place: str = ""
    listed: list[str] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    unfit: list[str] = field(default_factory=list)  # why the posterior would not be Dynare's

    def of_estimation(self, name: str, default: Any = None) -> Any:
        return self.options.get(name, default) if self.word == "estimation" else default


def options_of(piece: Piece) -> tuple[dict[str, str | None], list]:
    """Each option's text, and the names that follow."""
    options, names = GRAMMAR.parse(piece, "command").children
    return {x.children[0].lower(): x.children[1] for x in (options.children if options else ())}, names.children


def read_command(word: str, piece: Piece, symbols: Symbols) -> Command:
    given, names = options_of(piece)
    command = Command(word, piece.place, [symbols.checked(name, [VARIABLE], piece) for name in names])
    for name, text in given.items():
        if name in READ_OPTIONS and not (name in ("first_obs", "nobs") and "[" in str(text)):
            command.options[name] = _value(name, text, piece)
        elif not re.fullmatch(IDLE_OPTIONS, name):
            error = piece.error(f"the option {name}{f'={text[:30]}' if text else ''} is not supported. Remove it.")
            if word != "estimation" or name == "partial_information":
                raise error
            command.unfit.append(str(error))
    options = command.options
    if options.get("diffuse_filter"):
        options["lik_init"] = DIFFUSE
    if options.get("lik_init", STATIONARY) > DIFFUSE:
        command.unfit.append(f"{piece.place}: lik_init={options['lik_init']} is not supported. Give 1, 2 or 3.")
    if (order := options.get("order", 1 if word == "estimation" else 2)) > 1:
        default = ", its default" * ("order" not in options)
        command.notes.append(
            f"{piece.place}: {word} asks for order {order}{default}. The answer is of the first order."
        )
    if filtered := [name for name in given if name.endswith(("hp_filter", "bandpass_filter", "relative_irf"))]:
        said = "is passed over. Moments are not filtered, and shocks are of one standard deviation"
        command.notes.append(f"{piece.place}: {filtered[0]} {said}.")
    return command


def _value(name: str, text: str | None, piece: Piece) -> Any:
    if name in _SWITCHES or (name == "prefilter" and text is None):
        return text not in ("0", "false")
    if name in _LEAST:
        if not re.fullmatch(r"[0-9]{1,6}", text or "") or int(text or 0) < _LEAST[name]:
            raise piece.error(f"{name} takes a whole number from {_LEAST[name]}.")
        return int(text or 0)
    if name in ("prior_trunc", "qz_criterium"):
        low, high = (0, 0.1) if name == "prior_trunc" else (0.5, 2)
        if not re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text or "", re.ASCII) or not (
            low <= float(text or 0) <= high
        ):
            raise piece.error(f"{name} takes a number from {low} to {high}.")
        return float(text or 0)
    if not text or (name == "xls_range" and not re.fullmatch(r"[A-Za-z]{1,3}[0-9]{1,7}:[A-Za-z]{1,3}[0-9]{1,7}", text)):
        raise piece.error(f"{name} takes {'cells such as B1:H200' if name == 'xls_range' else 'a name'}.")
    return text.strip("'\"")
