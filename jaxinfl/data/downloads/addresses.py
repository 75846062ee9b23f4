"""Where the publishers' files are served: the addresses shipped, and the user's changes to them."""

import os
import re
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

from platformdirs import user_config_path

from jaxinfl._files import read_toml
from jaxinfl.data.members import MEMBERS
from jaxinfl.errors import InputError, unknown

SHIPPED = Path(__file__).with_suffix(".toml")


def users_file() -> Path:
    return Path(os.environ.get("JAXINFL_ADDRESSES") or user_config_path("jaxinfl") / SHIPPED.name).expanduser()


@cache
def _shipped() -> dict[str, str]:
    """A line with {member} stands for one of each member state."""
    return {
        name.replace("{member}", code): address.replace("{member}", code.upper())
        for name, address in read_toml(SHIPPED).items()
        for code in (MEMBERS if "{member}" in name else [""])
    }


def addresses() -> dict[str, str]:
    """By file. The user's `mirror` is a folder that serves every file under its own name."""
    shipped, path = dict(_shipped()), users_file()
    changes = read_toml(path) if os.environ.get("JAXINFL_ADDRESSES") or os.path.exists(path) else {}
    for name, address in changes.items():
        if isinstance(address, dict):
            raise InputError(f'{path}: put the name that starts with {name} in quotes, as in "meanLevel.xlsx" = "...".')
        if name != "mirror" and name not in shipped:
            raise InputError(f"{path}: {unknown('file', name, ['mirror', *shipped])}")
        if not _is_address(address):
            raise InputError(f"{path}: {name} is not an address. Give one that starts with https:// or http://.")
    if mirror := changes.pop("mirror", None):
        shipped = {name: f"{mirror.rstrip('/')}/{name}" for name in shipped}
    return shipped | changes


def _is_address(text: object) -> bool:
    try:
        parts = urlsplit(str(text))
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def address_of(file: str) -> str:
    return addresses()[file]


def public(address: str) -> str:
    """Without a name and password."""
    return re.sub(r"(?<=://)[^/]*@", "", address)
