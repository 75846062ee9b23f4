"""Atomic writes, and small text files."""

import hashlib
import json
import os
import re
import sys
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from jaxinfl.errors import InputError

MAX_DEPTH = 20
MAX_TEXT_BYTES = 20_000_000


def _partial(path: Path) -> Path:
    return path.with_name(f".{path.name}.partial")


def remove(path: Path) -> None:
    """The file, and what a process that was killed while `replacing` it has left."""
    for own in (_partial(path), path):
        own.unlink(missing_ok=True)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file beside `path` that takes its place if the block succeeds."""
    temporary = _partial(path)
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error  # name the user's file
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_bytes(path: Path, content: bytes | memoryview) -> None:
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode())


def digest_of(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()


def emit(text: str, path: Path | None) -> None:
    """To a file, or else to standard output."""
    if path is None:
        sys.stdout.write(text)
    else:
        write_text(path, text)


def read_text(path: Path) -> str:
    """A small text file, as editors and Windows shells save it."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_TEXT_BYTES + 1)
        if len(raw) > MAX_TEXT_BYTES:
            raise InputError(f"{path} is past the limit of {MAX_TEXT_BYTES // 10**6} MB. Is it the right file?")
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig").replace("\r\n", "\n")
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Give a file that you can read.") from error
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from error


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    deep = InputError(f"{path} is nested past the limit of {MAX_DEPTH} levels. Is it the right file?")
    if re.search(rf"""(?:\.[ \t]*(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*){{{MAX_DEPTH}}}""", text):
        raise deep  # the parser would take long over such a key
    try:
        level: list[Any] = [content := tomllib.loads(text)]
    except (ValueError, RecursionError) as error:
        hint = " Write a Windows path in single quotes, or with forward slashes." if "\\" in text else ""
        raise InputError(f"{path} is not valid TOML: {error}.{hint}") from error
    for _ in range(MAX_DEPTH):
        level = [
            x for own in level if isinstance(own, dict | list) for x in (own.values() if isinstance(own, dict) else own)
        ]
    if level:
        raise deep
    return content
