"""The one error that a user can cause, and help in wording it."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something in the user's data, options or files is wrong; the message says what to do."""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    choices = list(known)
    lowered = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(name.lower(), lowered, n=1, cutoff=0.5)
    hint = f" Did you mean '{lowered[nearest[0]]}'?" if nearest else ""
    listed = choices if len(choices) <= 60 else [*choices[:20], f"and {len(choices) - 20} more"]
    return InputError(f"Unknown {kind} '{name}'.{hint} Choose from: {', '.join(listed)}.")
