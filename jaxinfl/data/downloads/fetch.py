"""The files of a named set: from the user's data folder, or else downloaded once."""

import logging
import os
import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from fnmatch import fnmatch
from urllib.parse import urljoin, urlsplit

from jaxinfl.data.downloads import cache
from jaxinfl.data.downloads.addresses import users_file
from jaxinfl.data.downloads.folder import DataFolder, Publication, shopping_list
from jaxinfl.data.files.text import decode
from jaxinfl.data.schema import Recipe
from jaxinfl.errors import InputError

log = logging.getLogger("jaxinfl")


def folder_for(recipe: Recipe, data_dir: str | os.PathLike[str] | None) -> tuple[DataFolder, list[str], list[str]]:
    """With notes and warnings. Of the cache a set sees only its own files, so what else is there cannot change it."""
    if root := data_dir or os.environ.get("JAXINFL_DATA_DIR"):
        folder = DataFolder(root)
        if absent := folder.unmet(recipe.needs):
            lead = f"Publishers' files are missing from {folder.root}. Save these there, at any depth:"
            raise InputError(f"{lead}\n{shopping_list(absent)}")
        return folder, [], []
    entries, failures = fetch(recipe.publications, again=False, insist=_needed(recipe))
    folder = DataFolder(cache.root(), [entry.path for entry in entries])
    if folder.unmet(recipe.needs):
        raise failure(recipe.publications, failures)
    days = sorted({entry.date[:10] for entry in entries})
    notes = [f"The publishers' files were downloaded on {', '.join(days)}."] * bool(days)
    held = {entry.file: "an earlier copy is used" for entry in entries}
    warnings = [
        f"The file {name} was not downloaded, so {held.get(name, 'the data do without it')}. {why}"
        for name, why in failures.items()
    ]
    return folder, notes, warnings


def _needed(recipe: Recipe) -> list[Publication]:
    """Those that would meet a need which the cache does not."""
    return [item for need in recipe.needs if not any(cache.look_up(x.file) for x in need) for item in need]


def fetch(
    publications: Iterable[Publication], *, again: bool, insist: Collection[Publication] = ()
) -> tuple[list[cache.Entry], dict[str, str]]:
    """What the cache holds afterwards, and why any download failed. Without `again`, only what it lacks is sought.

    One that has failed lately is not waited for again, unless it is among those to `insist` on.
    """
    entries, failures, down = list[cache.Entry](), dict[str, str](), dict[str, str]()

    def held(publication: Publication, again: bool, insisted: bool) -> cache.Entry | None:
        entry = cache.look_up(publication.file)
        if again or not entry or entry.address != publication.address:
            result = (not insisted and cache.recent_failure(publication)) or _downloaded(publication, entry, down)
            if not isinstance(result, str):
                return result
            failures[publication.file] = result
        return entry

    for publication in {item.file: item for item in publications}.values():
        entry = held(publication, again, publication in insist)
        if entry and publication.index:  # whose files never change
            entries += filter(None, [held(x, False, publication in insist) for x in _linked(publication, entry)])
        entries += [entry] if entry else []
    return entries, failures


def _linked(publication: Publication, page: cache.Entry) -> list[Publication]:
    """The files of its kind that the page links to, on the page's own host."""
    links = (urljoin(publication.source, x) for x in re.findall(r'href="([^"\[]+)"', decode(page.path.read_bytes())))
    named = {urlsplit(link).path.rpartition("/")[2]: link for link in links if _host(link) == _host(publication.source)}
    return [
        replace(publication, names=(name,), index=None, link=link)
        for name, link in sorted(named.items())
        if re.fullmatch(r"[\w.-]+", name) and fnmatch(name.lower(), publication.names[0])
    ]


def _host(address: str) -> str:
    return urlsplit(address).netloc.rpartition("@")[2]


def _downloaded(publication: Publication, earlier: cache.Entry | None, down: dict[str, str]) -> cache.Entry | str:
    """The new entry, or the reason that there is none. A host that is `down` is not waited for twice."""
    if os.environ.get("JAXINFL_OFFLINE", "0") not in ("", "0"):
        return "JAXINFL_OFFLINE is set."
    result = _attempted(publication, earlier, down)
    cache.remember(publication, result if isinstance(result, str) else None)
    return result


def _attempted(publication: Publication, earlier: cache.Entry | None, down: dict[str, str]) -> cache.Entry | str:
    from jaxinfl.data.downloads.download import DownloadError, download

    if (host := _host(publication.source)) in down:
        return down[host]
    try:
        cache.root().mkdir(parents=True, exist_ok=True)
        log.info("Downloading %s from %s", publication.file, host)
        content = download(publication.file, publication.source, publication.pause)
        if publication.index:
            return cache.store(replace(publication, trial=lambda _: None), content)
        if re.match(rb"\W*<(!doctype|html|head|body|\?xml)", content[:500], re.IGNORECASE):
            return "The server sent a web page in place of the file. The address may have changed, or be blocked."
        same = earlier and earlier.address == publication.address
        if earlier and same and not publication.may_shrink and _has_shrunk(earlier, content):
            return f"The reply has fewer lines than the last one. To accept it, delete {earlier.path}."
        try:
            return cache.store(publication, content)
        except InputError as error:
            return f"The reply is cut off, or is another file: {str(error).split('. ')[0].rstrip('.')}."
    except DownloadError as error:
        down |= {host: str(error)} if error.unreachable else {}
        return str(error)
    except OSError as error:
        raise InputError(
            f"Cannot write to {cache.root()}: {error.strerror}. Free some space, or name another folder in "
            "JAXINFL_CACHE_DIR."
        ) from error


def _has_shrunk(earlier: cache.Entry, content: bytes) -> bool:
    """A CSV file that is cut at the end of a line reads as well as a whole one."""
    return earlier.file.endswith(".csv") and len(content.splitlines()) < len(earlier.path.read_bytes().splitlines())


def failure(publications: Iterable[Publication], failures: dict[str, str]) -> InputError:
    """Why each file is missing, and which to put where."""
    publications, lines = list(publications), ["Some of the publishers' files could not be downloaded."]
    for why in dict.fromkeys(failures.values()):
        lines += [why, shopping_list(item for item in publications if failures.get(item.file) == why)]
    lines.append(
        f"Save them under those names in {cache.root()}, beside any that were downloaded, and name that folder with "
        "--data-dir (data_dir in Python) or JAXINFL_DATA_DIR. To change an address, put a line such as "
        f'"{next(iter(failures))}" = "https://..." in {users_file()}.'
    )
    return InputError("\n".join(lines))
