"""MATLAB's statements in a model's file. None is run: each is read as arithmetic, passed over, or refused."""

import re

from jaxinfl.errors import InputError
from jaxinfl.models.dynare.language.keywords import IDLE_OPTIONS
from jaxinfl.models.dynare.language.symbols import GRAMMAR, Symbols
from jaxinfl.models.dynare.language.text import Piece

_SHOWING = re.compile(
    r"(?:disp|display|f?printf|sprintf|skipline|warning|error|figure|subplot|plot|bar|hist|title|[xyz]label|[xy]lim"
    r"|legend|axis|grid|hold|set|orient|print|saveas|close|clc|clear|clearvars|format|more|echo|tic|toc|pause|diary"
    r"|save|delete|mkdir|addpath|global|rng|randn?|assert|who|whos|dyntable|beep|drawnow|else|elseif|case|otherwise"
    r"|catch|dynare_version)\b"
)
_OPENING, _CLOSING = re.compile(r"(?:if|for|parfor|while|switch|try)\b"), re.compile(r"end(?:if|for|while|switch)?")
_STRINGS = re.compile(r"""(?<![\w)\]}.'])'(?:[^']|'')*+'|"[^"]*\"""")
_RUNNING = re.compile(r"\b(?:set_param_value|set_shock_stderr_value|set_all_parameters|f?eval\w*|assignin)\b")
_DYNARES = re.compile(r"\b(?:M_|oo_|options_|estim_params_|bayestopt_)\b")


class Matlab:
    def __init__(self, symbols: Symbols) -> None:
        self._symbols = symbols
        self.opened: list[Piece] = []  # the loops and conditions that the reader is inside
        self.passed: list[str] = []  # places

    def read(self, piece: Piece) -> None:
        code = _STRINGS.sub("''", piece.text)
        left, *right = re.split(r"(?<![=<>~!])=(?!=)", code, maxsplit=1)
        if found := _RUNNING.search(code):
            raise _refusal(piece, f"calls {found[0]}, which may set a parameter")
        if _OPENING.match(code):
            self.opened.append(piece)
            self._symbols.workspace |= dict.fromkeys(re.findall(r"(\w+) *$", left) * len(right), piece.place)
        elif _CLOSING.fullmatch(code):
            if not self.opened:
                raise piece.error("this 'end' closes no block.")
            self.opened.pop()
        elif right and not re.match(r"else|case|otherwise|catch", code):
            if self._assigned(piece, left.strip()):
                return
        elif right or not (_SHOWING.match(code) or self._is_value(code)):
            raise _refusal(piece, "is no statement of Dynare's. As MATLAB's it could change the model")
        self.passed.append(piece.place)

    def _is_value(self, code: str) -> bool:
        """Whether it only shows a variable."""
        name = re.match(r"\w*", code)
        return bool(name and (name[0] in (*self._symbols.workspace, *self._symbols.kinds) or _DYNARES.match(code)))

    def _assigned(self, piece: Piece, left: str) -> bool:
        """Whether its value is known."""
        if option := re.fullmatch(r"options_\.([\w.]+)", left):
            if not re.fullmatch(f"{IDLE_OPTIONS}|irf", option[1], re.IGNORECASE):
                raise _refusal(piece, "sets an option from MATLAB", "Give it to stoch_simul or estimation")
            return False
        names = re.findall(r"(?<![\w.])[A-Za-z]\w*", re.sub(r"\([^()]*\)", "", left))
        if re.search(r"\.(?:prior|options|subsamples)\b", left):
            raise _refusal(piece, "gives a prior in a form that is not supported", "Use estimated_params")
        if _DYNARES.search(" ".join(names)) or any(name in self._symbols.kinds for name in names):
            raise _refusal(piece, "sets a part of the model from MATLAB")
        if len(names) != 1 and not left.startswith("["):
            raise _refusal(piece, "is no statement of Dynare's. As MATLAB's it could change the model")
        try:
            name, raw = GRAMMAR.parse(piece, "assignment").children
            known = {} if self.opened else {str(name): self._symbols.number(raw, piece, str(name))}
        except InputError:
            known = {}
        self._symbols.workspace |= {name: piece.place for name in names} | known
        return bool(known)


def _refusal(piece: Piece, why: str, remedy: str = "Write values as 'name = number;', or remove it") -> InputError:
    return piece.error(f"{piece.text[:60]!r} {why}, and nothing is run. {remedy}.")
