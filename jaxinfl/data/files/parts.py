"""The parts of a year, as tables name them in the main European languages."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_LANGUAGES = """
january february march april may june july august september october november december
januar februar marz april mai juni juli august september oktober november dezember
janner feber maerz april mai juni juli august september oktober november desember
janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre
enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro
januari februari maart april mei juni juli augustus september oktober november december
januari februari marts april maj juni juli augusti setiembre oktober november december
tammikuu helmikuu maaliskuu huhtikuu toukokuu kesakuu heinakuu elokuu syyskuu lokakuu marraskuu joulukuu
styczen luty marzec kwiecien maj czerwiec lipiec sierpien wrzesien pazdziernik listopad grudzien
leden unor brezen duben kveten cerven cervenec srpen zari rijen listopad prosinec
januar februar marcius aprilis majus junius julius augusztus szeptember oktober november december
ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie
ocak subat mart nisan mayis haziran temmuz agustos eylul ekim kasim aralik
январь февраль март апрель маи июнь июль август сентябрь октябрь ноябрь декабрь
ιανουαριοσ φεβρουαριοσ μαρτιοσ απριλιοσ μαιοσ ιουνιοσ ιουλιοσ αυγουστοσ σεπτεμβριοσ οκτωβριοσ νοεμβριοσ δεκεμβριοσ
"""  # noqa: RUF001
_NAMES = {name: month for line in _LANGUAGES.splitlines() for month, name in enumerate(line.split(), 1)}
_STARTS = {(name[:size], month) for name, month in _NAMES.items() for size in range(3, len(name))}
_MONTHS = {start: month for start, month in _STARTS if sum((start, i) in _STARTS for i in range(1, 13)) == 1}
_MONTHS |= _NAMES | {"mar": 3, "mrz": 3, "mrt": 3}
_ROMAN = {x: i for i, x in enumerate(("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"), 1)}
_RANKS = {"first": 1, "second": 2, "third": 3, "fourth": 4} | _ROMAN
_RANK = r"(\d\d?|[ivx]+|first|second|third|fourth)(?:st|nd|rd|th|er|eme|e|de|do|to|o|°|:[ae])?"
_QUARTER = r"(?:[qtk]|qtr|qu|quart(?:er|al)?|trim(?:estre)?|tr|kv(?:artal)?|kw(?:artaa?l)?|vj|кв(?:артал)?)"
_QUARTERS = re.compile(rf"{_QUARTER}[-. ]*{_RANK}\.?|{_RANK}[-. ]*{_QUARTER}\.?|第?(\d)(?:四半期|季度|분기)")
_MONTH = re.compile(r"(?:m|mm|month|monat|mois)[-. ]*(\d\d?)|(\d\d?) ?[月월]")
_RUN = re.compile(r"([^\W\d]+|\d\d?)\.? ?(?:-|to|~) ?([^\W\d]+|\d\d?(?=月))月?期?\.?")
_LONGER = re.compile(
    r"(?:[hs]|half|sem(?:est(?:er|re))?|hj)[-. ]*0?[1-3]"
    r"|[12]\W*(?:st|nd|er|e)?\W*(?:[hs]|half\W?(?:year)?|halbjahr|sem\w*)"
    r"|jj00|a01|(?:annual|annee|anno|ano|year|jahr|jaar|rok|average|avg|mean|moyenne|media|promedio|total|durchschnitt)"
    r"[a-z]*(?:[-. ]+[a-z]+\.?)?\.?|[年]?平均"
)


class Part(NamedTuple):
    """The `unit` is M or Q; ? for a bare number, which may be either; or Y for a mean over a longer span."""

    unit: str
    number: int = 0


def plain(cell: object) -> str:
    """In small letters, without accents, and with one kind of dash and of space."""
    text = " ".join(str(cell).casefold().split()).lstrip("'")
    if text.isascii():
        return text
    text = re.sub("[\u2010-\u2015\u2212]", "-", re.sub("[\u00b9\u00b2\u00b3\u2070-\u2079\u207d\u207e]", "", text))
    letters = unicodedata.normalize("NFKD", text.replace("\u0131", "i"))
    return unicodedata.normalize("NFC", "".join(x for x in letters if not unicodedata.combining(x)))


def month_named(text: str) -> int:
    """Zero unless it is one's name, or the start of only one's."""
    return _MONTHS.get(text.rstrip("."), 0)


@lru_cache(4096)
def part_named(text: str) -> Part | None:
    """Of `plain` text."""
    if month := month_named(text):
        return Part("M", month)
    if match := re.fullmatch(r"(\d\d?)(?:\.0?)?|([ivx]+)\.?", text, re.ASCII):
        number = int(match[1]) if match[1] else _ROMAN.get(match[2], 0)
        return Part("?", number) if 1 <= number <= 13 else None
    if match := _QUARTERS.fullmatch(text):
        rank = next(filter(None, match.groups()))
        number = int(rank) if rank.isdecimal() else _RANKS.get(rank, 0)
        return Part("Q", number) if 1 <= number <= 4 else Part("Y") if text == "q05" else None
    if match := _MONTH.fullmatch(text):
        number = int(match[1] or match[2])
        return Part("M", number) if 1 <= number <= 12 else Part("Y") if number == 13 else None
    if match := _RUN.fullmatch(text):
        first, last = (int(x) if x.isdecimal() else month_named(x) for x in match.groups())
        if (first, last) in ((1, 12), (1, 6), (7, 12)):
            return Part("Y")
        if last in (3, 6, 9, 12) and first == last - 2:
            return Part("Q", last // 3)
    return Part("Y") if _LONGER.fullmatch(text) else None
