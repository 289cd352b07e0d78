"""A column's heading as a name and a unit, however either is spelt."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache

from queueopt.tables.options import Wanted

NANOSECONDS = {
    "ns": 1,
    "us": 10**3,
    "ms": 10**6,
    "s": 10**9,
    "min": 60 * 10**9,
    "h": 3600 * 10**9,
    "d": 86400 * 10**9,
}
UNIT_NAMES = {
    "ns": "nanoseconds",
    "us": "microseconds",
    "ms": "milliseconds",
    "s": "seconds",
    "min": "minutes",
    "h": "hours",
    "d": "days",
}
_SHORT_SPELLINGS = {
    "ns": "nsec nsecs nanos",
    "us": "usec usecs micros μs μsec",
    "ms": "msec msecs millis",
    "s": "sec secs sek",
    "min": "mins",
    "h": "hr hrs",
    "d": "",
}
TIME_UNITS = {
    spelling: unit
    for unit, name in UNIT_NAMES.items()
    for spelling in (unit, name, name.removesuffix("s"), *_SHORT_SPELLINGS[unit].split())
}

_TRANSLATED = {
    word: unit
    for unit, words in {
        "ms": "millisekunden millisecondes milisegundos millisecondi milliseconden мс 毫秒 ミリ秒",
        "s": "sekunde sekunden sekunder sekundy seconde secondes segundo segundos seg secondi "
        "seconden \N{CYRILLIC SMALL LETTER ES} сек секунд секунды 秒 초",
        "min": "minuten minuto minutos minuti minuter minutter minuty мин минут минуты 分 分钟 분",
        "h": "stunde stunden heure heures hora horas ore uur timmar godziny ч час часы 小时 時間",
        "d": "tage jours días dias giorni dagen дни",
    }.items()
    for word in words.split()
}
_PREFIXES = {"": 1.0} | {
    prefix: base**power
    for power, (letter, word) in enumerate((("k", "kilo"), ("m", "mega"), ("g", "giga")), 1)
    for prefix, base in ((letter, 1e3), (word, 1e3), (f"{letter}i", 1024.0))
}
_DATA = re.compile(rf"(?i:({'|'.join(_PREFIXES)})(bytes?|octets?|bits?|b))")
_ODD_UNITS = {"m", "std", "ps", "weeks", "months", "years", "ticks", "cycles", "slots"}
_LONGEST = 200
_BRACKETED = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])")
_WORD = re.compile(r"[^\W_]+")


@dataclass(frozen=True)
class Heading:
    name: str  # letters and digits only, in lower case, without the unit
    unit: str | None  # as written, in lower case

    @property
    def time_unit(self) -> str | None:
        """The unit, if it is plainly one of time: not "100 ms", and not a rate."""
        words = self._unit_words
        if any(word[0].isdigit() for word in words):
            return None
        return next(filter(None, (TIME_UNITS.get(w) or _TRANSLATED.get(w) for w in words)), None)

    @property
    def has_odd_time_unit(self) -> bool:
        """Whether the unit seems to be one of time, but cannot be converted."""
        words = (word.lstrip("0123456789") for word in self._unit_words)
        is_time = any(word in TIME_UNITS or word in _ODD_UNITS for word in words)
        return is_time and self.time_unit is None

    @property
    def _unit_words(self) -> list[str]:
        unit = re.split(r"\b(?:since|from|after)\b", self.unit or "")[0]
        is_layout_or_rate = re.search(r"[:/]|\bper\b", unit)
        return [] if is_layout_or_rate else _WORD.findall(unit)


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    """Split "Arrival Time (ms)", "arrival_time_ms" or "arrivalTime in ms" into name and unit."""
    text = unicodedata.normalize("NFKC", text[:_LONGEST])
    brackets = _BRACKETED.findall(text)
    if brackets and _WORD.search(outside := _BRACKETED.sub(" ", text)):
        return Heading(squashed(outside), " ".join(brackets).strip().casefold())
    words = _WORD.findall(_WORD_START.sub(" ", text).casefold())
    if len(words) > 1 and (words[-1] in TIME_UNITS or _is_translated(words[-1])):
        name = words[:-2] if len(words) > 2 and words[-2] == "in" else words[:-1]
        return Heading("".join(name), words[-1])
    return Heading("".join(words), None)


def _is_translated(word: str) -> bool:
    """At the end of a name. There, a word for hours or days more often names a time or a date."""
    return _TRANSLATED.get(word) in ("ms", "s", "min") and len(word) > 3


def bytes_in_unit(text: str) -> float | None:
    """Of a heading such as "bytes", "size (kB)" or "length_bits"; not of a rate."""
    if re.search(r"(?i)/|(?:\b|_)per(?:\b|_)", text := text[:_LONGEST]):
        return None
    words = _WORD.findall(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))
    for word in words:
        found = _DATA.fullmatch(word)
        if found and (word.lower() != "b" or re.search(r"[(\[]B[)\]]", text)):
            is_bits = found[2].lower().startswith("bit") or (found[2] == "b" and word[0].isupper())
            return _PREFIXES[found[1].lower()] / (8 if is_bits else 1)
    return None


def squashed(text: str) -> str:
    """`text` without case, spaces or punctuation."""
    return "".join(_WORD.findall(unicodedata.normalize("NFKC", text[:_LONGEST]).casefold()))


def is_named(text: str, names: Collection[str]) -> bool:
    """Whether the heading `text`, with or without its unit, is one of the squashed `names`."""
    return parse_heading(text).name in names or squashed(text) in names


def expected_names(wanted: Iterable[Wanted]) -> frozenset[str]:
    """The squashed names by which a header can be recognised."""
    names: set[str] = set()
    for column in wanted:
        names.update(column.names)
        if isinstance(column.chosen, str):
            names.add(column.chosen)
    return frozenset(map(squashed, names)) - {""}
