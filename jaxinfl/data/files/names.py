"""Which of a file's series a name means, and the name that means each."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cached_property

from jaxinfl.data.files.grid import label
from jaxinfl.data.files.numbers import is_figure
from jaxinfl.data.files.series import Found
from jaxinfl.errors import InputError, unknown

_MARK = re.compile(
    r"(?: \d\d?(?:[ ,]+\d\d?)*\)?| ?[(\[](?:notes? )?\w\w?(?:, ?\w\w?)*[)\]]"
    r"|\d\)| ?[*\u2020\u2021]+| \d/|[\u00b9\u00b2\u00b3\u2070-\u2079\u207e]+)$"
)
_BRACKETED = re.compile(r"(.+?) ?[(\[]([^()\[\]]+)[)\]]")


def variants(text: str) -> Iterator[str]:
    """Without a footnote's mark; and of a title with a code in brackets, or of codes in a list, each."""
    if len(text) < 400:
        yield (bare := _MARK.sub("", text))
        yield from match.groups() if (match := _BRACKETED.fullmatch(bare)) else ()
        yield from re.findall(r"\(([A-Z][\w.]{9,})\)", text)
        yield from bare.split(",") if " " not in bare else ()


def _label(text: str) -> str:
    return label(text).strip("_;:.")


class Names:
    """A series goes by its own headers; failing any such, by their variants and its keys; then by its surroundings."""

    def __init__(self, file: str, found: list[Found]) -> None:
        self.file, self.found = file, found
        self.listed = [x for x in found if x.is_numeric and _has_values(x, 2)]
        self.listed = self.listed or [x for x in found if x.is_numeric and _has_values(x, 1)]
        for number, item in enumerate(self.listed, 1):
            item.number = number

    @cached_property
    def _tiers(self) -> list[dict[str, list[Found]]]:
        tiers: list[dict[str, list[Found]]] = [defaultdict(list) for _ in range(4)]
        stem = self.file.partition(".")[0]
        alone = len({(x.block, x.position, *(x.keys.get(key) for key in x.selectors)) for x in self.listed}) == 1
        for item in self.found:
            own = [text for _, text in item.headers]
            near = [*(x for text in own for x in variants(text)), *(item.keys.values() if item.number else ())]
            far = [*item.about, *item.context, *[stem] * alone, item.grid.sheet, f"series {item.number}"]
            far += [f"column {item.position + 1}", *(x for text in (*near, *item.about) for x in variants(text))]
            groups = (own, near, far, []) if item.number else (own * item.is_numeric, [], [], own)
            for tier, texts in zip(tiers, groups, strict=True):
                for text in dict.fromkeys(filter(None, map(_label, texts))):
                    tier[text].append(item)
        return tiers

    @cached_property
    def known(self) -> list[str]:
        """To suggest from."""
        texts = (
            text
            for x in self.listed or self.found
            for text in (*(t for _, t in x.headers), *(x.keys.get(k, "") for k in x.selectors), x.name)
        )
        return list(dict.fromkeys(text[:100] for text in texts if text and not is_figure(text)))

    def matching(self, name: str) -> list[Found]:
        """Several names may be joined by a slash between spaces."""
        if found := next((tier[_label(name)] for tier in self._tiers if _label(name) in tier), None):
            return found
        if len(parts := name.split(" / ")) == 1:
            return []
        sets = [{x for tier in self._tiers for x in tier.get(_label(part), ())} for part in parts]
        return [x for x in self.listed if all(x in own for own in sets)]

    def chosen(
        self, name: str, found: list[Found], where: Mapping[str, str], frequency: str | None, usual: str
    ) -> Found:
        """The one of `found` that has those keys and that frequency. Of one series at several, the `usual` one."""
        for key, value in where.items():
            values = {x: {_label(k): v for k, v in x.keys.items()}.get(_label(key)) for x in found}
            if not any(values.values()):
                keys = dict.fromkeys(key for x in found for key in x.keys)
                raise InputError(f"{self.file}, column '{name}': {unknown('key', key, keys)} Correct it in where.")
            if not (found := [x for x, v in values.items() if v and _label(value) in map(_label, (v, *variants(v)))]):
                options = dict.fromkeys(filter(None, values.values()))
                raise InputError(f"{self.file}, column '{name}': {unknown(key, value, options)}")
        if frequency and not (found := [x for x in found if x.frequency == frequency]):
            raise InputError(f"{self.file} has no {frequency} '{name}'. See what it has with `jaxinfl data show`.")
        homes = defaultdict(list)
        for item in found:
            homes[item.block, item.position, *(item.keys.get(key) for key in item.selectors)].append(item)
        if len(homes) > 1 and len({x.frequency for x in found}) < len(found):
            raise self._ambiguous(name, [items[0] for items in homes.values()])
        return max(found, key=lambda x: _merit(x, usual)) if len(found) > 1 else found[0]

    def _ambiguous(self, name: str, found: list[Found]) -> InputError:
        if len(sheets := list(dict.fromkeys(x.grid.sheet for x in found))) > 1:
            return InputError(
                f"{self.file} has '{name}' on each of the sheets {', '.join(sheets[:12])}. Name one, as in "
                f"{self.file}#{sheets[0]}, and add any others in the same way (--add)."
            )
        if found[0].selectors and len({x.position for x in found}) == 1:
            ways = [inline(self.selection(x)["where"]) for x in found[:2] if "where" in self.selection(x)]
            if len(ways) == 2:
                return InputError(
                    f"{self.file} has {len(found)} series in the column '{name}'. Choose one under [data.columns], "
                    f"as in where = {' or '.join(ways)}. `jaxinfl data show` lists them."
                )
        names = " or ".join(f"'{self.selection(x)['name']}'" for x in found[:2])
        count = "two" if len(found) == 2 else len(found)
        return InputError(
            f"{self.file} has {count} columns named '{name}'. Name one under [data.columns], such as {names}."
        )

    def selection(self, item: Found) -> dict:
        """The `name` that means it, with any `where` and `frequency` that it needs."""
        where = {key: item.keys[key] for key in item.selectors if key in item.keys}
        own = [text for _, text in item.headers if not is_figure(text) and len(text) < 400]
        codes = [
            x
            for text in own
            for x in (text, *variants(text))
            if re.fullmatch(r"(?=.*[A-Z])(?=.*[.@\d])[A-Z\d][\w.@]{4,}", x)
        ]
        shared = [*item.context[:3], *own[:3], *filter(None, [item.keys.get("heading")])]
        pairs = (f"{a} / {b}" for i, a in enumerate(shared) for b in shared[i + 1 :])
        for name in (*codes, *own, *item.about[:30], *pairs, " / ".join([*item.context, *own])):
            if len(self._homes(name)) == 1 and item in self._homes(name)[item.block, item.position]:
                others = self._stacked[item.block, item.position, *where.values()] > 1
                return (
                    {"name": name}
                    | ({"where": where} if where else {})
                    | ({"frequency": item.frequency} if others else {})
                )
        return {"name": f"series {item.number}"}

    @cached_property
    def _stacked(self) -> Counter[tuple]:
        return Counter((x.block, x.position, *(x.keys[k] for k in x.selectors if k in x.keys)) for x in self.found)

    def _homes(self, name: str) -> Mapping[tuple, Collection[Found]]:
        if name not in (seen := self.__dict__.setdefault("_seen", {})):
            seen[name] = defaultdict(set)
            for item in self.matching(name) if name else ():
                seen[name][item.block, item.position].add(item)
        return defaultdict(set, seen[name])


def inline(table: Mapping) -> str:
    """As a run file has it."""

    def text(value: object) -> str:
        return inline(value) if isinstance(value, Mapping) else json.dumps(value, ensure_ascii=False)

    return (
        "{ "
        + ", ".join(f"{k if re.fullmatch(r'[A-Za-z0-9_-]+', k) else text(k)} = {text(v)}" for k, v in table.items())
        + " }"
    )


def _has_values(item: Found, distinct: int) -> bool:
    seen = set()
    for row in item.dated.rows:
        if is_figure(cell := row.at(item.position)):
            seen.add(cell)
            if len(seen) >= distinct:
                return True
    return False


def _merit(item: Found, usual: str) -> tuple:
    """Of a model's use; spanning the most years; and at its frequency."""
    years = {
        stamp.year
        for stamp, row in zip(item.dated.stamps, item.dated.rows, strict=True)
        if is_figure(row.at(item.position))
    }
    fits = item.frequency != "annual" and (usual != "monthly" or item.frequency != "quarterly")
    return fits, len(years) + 1.5 * (item.frequency == usual)
