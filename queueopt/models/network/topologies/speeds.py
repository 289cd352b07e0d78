"""Links' speeds as maps give them: "2.5 Gbps", "2x10G", "OC-192", "STM-16", "GigE"."""

import re

_PREFIXES = {"k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_LINES = {"t1": 1.544e6, "ds1": 1.544e6, "t3": 44.736e6, "ds3": 44.736e6, "e1": 2.048e6}
_LINES |= {"e3": 34.368e6, "gige": 1e9, "gbe": 1e9, "ge": 1e9, "fe": 1e8, "fastethernet": 1e8}
_CARRIERS = {"oc": 51.84e6, "sts": 51.84e6, "stm": 155.52e6}
_AMOUNT = re.compile(
    r"(?<![\d.,])(\d+(?:\.\d+|,\d\d?)?)\s*([kmgt])(?:bits?|bs?|be|e|ige)?(?:ps|/s(?:ec)?)?(?![a-z])"
)
_CARRIER = re.compile(r"(?<![a-wyz])(oc|sts|stm)[- ]?(\d+)")
_LINE = re.compile(r"(?<![a-wyz])(t-?[13]|ds-?[13]|e[13]|gige|gbe|ge|fe|fast ?ethernet)(?![a-z\d])")
_TIMES = re.compile(r"^(\d+) ?[x×*] ?(?=\w)|(?<=\w) ?[x×*] ?(\d+)$")
_VAGUE = re.compile(
    r"[<>≤≥]|\d ?[kmgt]? ?(?:-|–|to) ?\d|\b(less|more|below|above|under|over|up to)\b"
)
_LONGEST = 200


def bits_a_second(words: str) -> float | None:
    """The one speed that the words name. A range, a bound or a list names none.

    On a map of a network, "GB/s" is a slip for "Gb/s", and is read as that.
    """
    text = words[:_LONGEST].strip().lower()
    if _VAGUE.search(text):
        return None
    times = 1
    if "(" not in text and (found := _TIMES.search(text)):
        times, text = int(found[1] or found[2]), _TIMES.sub("", text, count=1)
    speeds = (
        {float(n.replace(",", ".")) * _PREFIXES[prefix] for n, prefix in _AMOUNT.findall(text)}
        or {_CARRIERS[kind] * int(level) for kind, level in _CARRIER.findall(text)}
        or {_LINES[re.sub("[- ]", "", line)] for line in _LINE.findall(text)}
    )
    is_one = speeds and max(speeds) - min(speeds) <= 1e-9 * max(speeds)
    return times * max(speeds) if is_one and not re.search(r"\d ?[x×*]|[x×*] ?\d", text) else None
