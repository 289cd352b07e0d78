"""Spans and rates typed with their units: "30 min", "200/h", "10 Mbit/s".

A span becomes seconds, a rate so many a second, and an amount of data bytes. Each is then a
`Measured`, so that a model can tell it from a plain number, which is in the instance's own unit.
"""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Annotated, Any, Literal, TypeAlias, get_args

from pydantic import BaseModel, ValidatorFunctionWrapHandler, WrapValidator

from queueopt.key_use import recording
from queueopt.schema import NonNegative, Positive

Dimension: TypeAlias = Literal["s", "1/s", "bytes", "bytes/s"]

NOTE = "Spans and rates with units were converted to seconds, and so all times are in seconds."
_IN_SECONDS = "Rates here are per second, and times in seconds"

_SECONDS = {
    spelling: seconds
    for seconds, spellings in {
        1e-9: "ns nanosecond",
        1e-6: "us µs μs microsecond",
        1e-3: "ms msec millisecond",
        1.0: "s sec second",
        60.0: "min minute",
        3600.0: "h hr hour",
        86400.0: "d day",
        604800.0: "wk week",
    }.items()
    for word in spellings.split()
    for spelling in (word, f"{word}s" if len(word) > 2 or word == "hr" else word)
}
_PREFIXES = {"": 1.0, "k": 1e3} | {
    letter + ending: base**power
    for power, letter in enumerate("KMGT", start=1)
    for ending, base in (("", 1e3), ("i", 1024.0))
}
_AMOUNT = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_PART = re.compile(rf"{_AMOUNT}\s*([^\W\d_]+)\s*")
_RATE = re.compile(rf"{_AMOUNT}\s*([^\W\d_]*?)\s*(?:/|\bper\b|\ban?\b|p(?=s$))\s*(\S.*)")
_DATA = re.compile(r"([kKMGT]i?|)(b|B|[bB]its?|[bB]ytes?)")
_SCALED = re.compile(
    r"(?:[kmgt]i?|kilo|mega|giga|tera)(?:|b|o|bits?|bytes?|p|r|q|t|ops?|reqs?|toks?|tokens?|pkts?)"
    r"|hundreds?|thousands?|millions?|billions?"
)
_NO_UNIT = re.compile(r"[-+\d\s.,_]*(?:[eE][-+]?\d+\s*)?")
_LONGEST = 100


class Measured(float):
    """A number that was typed with a unit."""

    dimension: Dimension
    text: str


def _measured(value: float, dimension: Dimension, text: str) -> Measured:
    if not math.isfinite(value):
        raise ValueError(f'"{text}" is too large: give a finite amount')
    number = Measured(value)
    number.dimension, number.text = dimension, text
    return number


def _seconds(text: str) -> float | None:
    """Of one part or several, as in "1 h 30 min"."""
    parts = [(float(amount), unit.lower()) for amount, unit in _PART.findall(text)]
    if not parts or _PART.sub("", text) or any(unit not in _SECONDS for _, unit in parts):
        return None
    # Dividing by a whole number rounds once, where multiplying by 0.001 would round twice.
    return math.fsum(
        amount * size if (size := _SECONDS[unit]) >= 1 else amount / round(1 / size)
        for amount, unit in parts
    )


def _bytes_in(unit: str) -> float | None:
    if found := _DATA.fullmatch(unit):
        is_bits = found[2] == "b" or found[2].lower().startswith("bit")
        return _PREFIXES.get(found[1], 1024.0) / (8 if is_bits else 1)
    return None


def span(text: str) -> Measured:
    if (seconds := _seconds(text)) is None:
        raise ValueError(f'"{text}" is no span of time: give a number, or "20 s" or "30 min"')
    return _measured(seconds, "s", text)


def speed(text: str, examples: str = '"200/h" or "10 Mbit/s"') -> Measured:
    """Of anything that is counted, as in "50 tokens/s", or of data."""
    found = _RATE.fullmatch(text)
    seconds = found and (_seconds(found[3]) or _seconds(f"1 {found[3]}"))
    size = found and _bytes_in(found[2])
    if not found or not seconds or (not size and _is_doubtful(found[2])):
        raise ValueError(f'"{text}" is no rate: give a number, or {examples}')
    return _measured(float(found[1]) * (size or 1) / seconds, "bytes/s" if size else "1/s", text)


def _is_doubtful(counted: str) -> bool:
    """Whether the word for what is counted may hide a factor, as in "2 kreq/s" or "10 mbit/s"."""
    return counted.lower() in _SECONDS or bool(_SCALED.fullmatch(counted.lower()))


def rate(text: str) -> Measured:
    if (found := speed(text, '"200/h" or "5/s"')).dimension != "1/s":
        raise ValueError(f'"{text}" is a rate of data: give one of customers, such as "200/h"')
    return found


def work(text: str) -> Measured:
    """A span of time, or an amount of data."""
    if (found := _PART.fullmatch(text)) and (size := _bytes_in(found[2])):
        return _measured(float(found[1]) * size, "bytes", text)
    if _seconds(text) is None:
        raise ValueError(f'"{text}" is no amount of work: give a number, or "64 kB" or "2 min"')
    return span(text)


class WithUnit(WrapValidator):
    """Lets a number's key take text with a unit too. `example` is for the reference page."""

    example: str
    read: Callable[[str], Measured]

    def __init__(self, read: Callable[[str], Measured], example: str) -> None:
        def validate(given: Any, check: ValidatorFunctionWrapHandler) -> Any:
            if isinstance(given, str) and not _NO_UNIT.fullmatch(given):
                given = read(given.strip()[:_LONGEST])
            number = check(given)
            return given if isinstance(given, Measured) else number

        super().__init__(validate)
        object.__setattr__(self, "example", example)
        object.__setattr__(self, "read", read)


Span: TypeAlias = Annotated[Positive, WithUnit(span, "30 min")]
SpanOrZero: TypeAlias = Annotated[NonNegative, WithUnit(span, "30 min")]
Rate: TypeAlias = Annotated[Positive, WithUnit(rate, "200/h")]
RateOrZero: TypeAlias = Annotated[NonNegative, WithUnit(rate, "200/h")]
Speed: TypeAlias = Annotated[Positive, WithUnit(speed, "10 Mbit/s")]
SpeedOrZero: TypeAlias = Annotated[NonNegative, WithUnit(speed, "10 Mbit/s")]
Amount: TypeAlias = Annotated[Positive, WithUnit(work, "64 kB")]


def has_units(keys: Any) -> bool:
    """Whether a span or a rate with its unit stands anywhere among these checked keys."""
    return any(each.dimension != "bytes" for each in measured(keys))


def measured(keys: Any) -> list[Measured]:
    """Every number among these checked keys that was typed with a unit."""
    if isinstance(keys, BaseModel | Mapping):
        with recording(None):  # looking for units is no use of a key
            keys = list(dict(keys).values())
    if isinstance(keys, list | tuple):
        return [found for each in keys if type(each) is not float for found in measured(each)]
    return [keys] if isinstance(keys, Measured) else []


def remark_on(message: str, keys: Any, *, is_of_rates: bool) -> str:
    """What the bare figures of a refusal are in, if it quotes spans or rates that had units."""
    figures = {
        float(figure) for figure in re.findall(rf"(?<![\w.]){_AMOUNT}(?!\.?\d| s\b)", message)
    }
    said = (
        f'"{each.text}" is {each:.6g}{" s" if each.dimension == "s" else "/s"}'
        for each in measured(keys)
        if each.dimension in ("s", "1/s")
        and each.text not in message
        and not each.text.startswith(f"{each:g}")
        and not figures.isdisjoint(float(f"{each:.{digits}g}") for digits in (6, 7))
    )
    if quoted := ", ".join(dict.fromkeys(said)):
        return f" {_IN_SECONDS}: {quoted}."
    is_only_a_load = len(figures) < 2
    return f" {_IN_SECONDS}." if is_of_rates and not is_only_a_load and has_units(keys) else ""


def plain_numbers(keys: BaseModel, kinds: Collection[object]) -> dict[str, float]:
    """By key, the numbers but 0 that were given no unit, where one of `kinds` would read one."""
    with recording(None):
        given = {key: value for key, value in keys if key in keys.model_fields_set}
    found: dict[str, float] = {}
    for key, value in given.items():
        field = type(keys).model_fields.get(key)
        if isinstance(value, BaseModel):
            found |= {f"{key}.{inner}": each for inner, each in plain_numbers(value, kinds).items()}
        elif field and value and type(value) in (int, float):
            readers = _readers([field.annotation, *field.metadata])
            found |= {key: value} if any(read in kinds for read in readers) else {}
    return found


def _readers(annotations: Collection[Any]) -> Iterator[object]:
    for each in annotations:
        if isinstance(each, WithUnit) or each is span:
            yield getattr(each, "read", each)
        yield from _readers(get_args(each))
