"""What HiGHS's reader of MPS would get wrong in silence: mended if it is plain, else refused."""

import re

from queueing import InputError

_FLAGS = re.MULTILINE | re.IGNORECASE
_SECTION = re.compile(r"^[ \t]*(ROWS|COLUMNS|RHS|RANGES|BOUNDS|ENDATA)[ \t]*$", _FLAGS)
_NOT_LINEAR = re.compile(
    r"^(QUADOBJ|QC?MATRIX|[QC]SECTION|SOS|SETS|INDICATORS|GENCONS|PWLOBJ|LAZYCONS|USERCUTS)"
    r"([ \t]+\S+)?[ \t]*$",
    re.MULTILINE,
)
_DOLLAR_NAME = re.compile(
    r"^[ \t]+([NLGE][ \t]+)?\$\S+([ \t]*$|[ \t]+\S+[ \t]+[-+.\d])", re.MULTILINE
)
_TRAILING_COMMENT = re.compile(r"[ \t][$*].*")
_SENSE = re.compile(r"^[ \t]*OBJSEN[SC]E?\s+(\S+)[ \t]*$", _FLAGS)
_OBJECTIVE_NAME = re.compile(r"^[ \t]*OBJNAME\s+(\S+)[ \t]*$", _FLAGS)
_SENSE_IN_COMMENT = re.compile(r"^\*\s*SENSE:\s*Max", _FLAGS)  # as PuLP writes it
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED_GAPS = (0, 3, 12, 13, 22, 23, 36, 37, 38, 47, 48)
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf(inity)?)", re.IGNORECASE)


def screened(text: str, notes: list[str], warnings: list[str]) -> str:
    """The same program in free MPS that HiGHS reads rightly. Adds to `notes` and `warnings`."""
    if not _DOLLAR_NAME.search(text):
        text = _TRAILING_COMMENT.sub("", text)
    head, *parts = _SECTION.split(text)
    titles = [title.upper() for title in parts[::2]]
    if "ROWS" not in titles or "ENDATA" not in titles:
        raise InputError(
            "MPS runs from ROWS to ENDATA, and one is missing. Check that it is whole."
        )
    if titles[-1] != "ENDATA" or len(set(titles)) < len(titles):
        raise InputError("a section comes twice, or after ENDATA. Keep one program in a file.")
    if found := _NOT_LINEAR.search(text):
        raise InputError(f"the section {found[1]} is beyond an LP or a MILP. Model it with rows.")
    lines = dict(zip(titles, map(_data_lines, parts[1::2]), strict=True))
    if lines["ENDATA"]:
        warnings.append(f"{_quoted(lines['ENDATA'][0].split())} follows ENDATA, so it is no data.")
        lines["ENDATA"] = []
    split = _fixed_fields if _needs_fixed_columns(lines) else str.split
    sections = {title: [split(line) for line in body] for title, body in lines.items()}
    if split is _fixed_fields:
        notes.append("The file was read by its fixed columns. A space in a name is shown as ~.")
    _require_known_names(sections)
    _require_single_sets(sections)
    _put_objective_first(head, sections["ROWS"], notes)
    if _has_integers_without_bounds(sections):
        warnings.append(
            "Some integer variables have no bounds, and were taken as 0 or 1. Some solvers give "
            "them no upper bound: state it in BOUNDS."
        )
    written = ["NAME program", "OBJSENSE", f"  {_sense(head, notes)}"]
    for title, body in sections.items():
        written += [title, *(" " + " ".join(fields) for fields in body)]
    return "\n".join(written)


def _data_lines(body: str) -> list[str]:
    return [line for line in body.split("\n") if line.strip() and not line.startswith("*")]


def _sense(head: str, notes: list[str]) -> str:
    rest = _data_lines(_OBJECTIVE_NAME.sub("", _SENSE.sub("", head)))
    for line in rest:
        if not line.lstrip().upper().startswith("NAME"):
            raise InputError(f"`{line.strip()[:80]}` comes before ROWS. Begin a comment with *.")
    if stated := _SENSE.search(head):
        if stated[1][:3].upper() not in ("MIN", "MAX"):
            raise InputError(f'OBJSENSE is "{stated[1][:40]}": give MIN or MAX.')
        return stated[1][:3].upper()
    if _SENSE_IN_COMMENT.search(head):
        notes.append("The objective is maximised, as the comment SENSE says.")
        return "MAX"
    return "MIN"


def _needs_fixed_columns(lines: dict[str, list[str]]) -> bool:
    """Whether a name holds a space, and every line keeps to the columns of fixed MPS."""
    spaced = False
    for body in lines.values():
        for line in body:
            if "\t" in line or any(line[at : at + 1].strip() for at in _FIXED_GAPS):
                return False
            spaced = spaced or any("~" in field for field in _fixed_fields(line))
    numbers = (line[24:36].strip() for line in lines.get("COLUMNS", []) if "'MARKER'" not in line)
    return spaced and all(map(_NUMBER.fullmatch, numbers))


def _fixed_fields(line: str) -> list[str]:
    fields = (line[start:end].strip() for start, end in _FIXED_FIELDS)
    return [field.replace(" ", "~") for field in fields if field]


def _require_known_names(sections: dict[str, list[list[str]]]) -> None:
    """At an unknown row HiGHS starts again by fixed columns, and reads another program."""
    rows: set[str] = set()
    for fields in sections["ROWS"]:
        if len(fields) != 2 or fields[1] in rows:
            raise InputError(f"{_quoted(fields)} in ROWS: give a type, and a name that is new.")
        rows.add(fields[1])
    for fields in sections.get("COLUMNS", []):
        if "'MARKER'" not in fields and (len(fields) < 3 or not rows.issuperset(fields[1::2])):
            raise InputError(
                f"{_quoted(fields)} in COLUMNS: give a variable, a row from ROWS, and a number."
            )


def _require_single_sets(sections: dict[str, list[list[str]]]) -> None:
    """HiGHS would merge several sets, where the format means them as alternatives."""
    sets = {
        title: {fields[0] for fields in sections.get(title, []) if len(fields) in (3, 5)}
        for title in ("RHS", "RANGES")
    }
    sets["BOUNDS"] = {fields[1] for fields in sections.get("BOUNDS", []) if len(fields) == 4}
    for title, names in sets.items():
        if len(names) > 1:
            first, second, *_ = sorted(names)
            raise InputError(f'{title} holds several sets, "{first}" and "{second}": keep one.')


def _put_objective_first(head: str, rows: list[list[str]], notes: list[str]) -> None:
    free = [name for kind, name in rows if kind.upper() == "N"]
    objective = named[1] if (named := _OBJECTIVE_NAME.search(head)) else next(iter(free), None)
    if named and objective not in free:
        raise InputError(f'OBJNAME is "{objective}": name a row of type N.')
    rows.sort(key=lambda fields: fields[1] != objective)
    if len(free) > 1:
        notes.append(f'The objective is "{objective}". Other rows of type N limit nothing.')


def _has_integers_without_bounds(sections: dict[str, list[list[str]]]) -> bool:
    bounded = {name for fields in sections.get("BOUNDS", []) for name in fields[1:3]}
    integer = False
    for fields in sections.get("COLUMNS", []):
        if "'MARKER'" in fields:
            integer = "'INTORG'" in fields
        elif integer and fields[0] not in bounded:
            return True
    return False


def _quoted(fields: list[str]) -> str:
    return f"`{' '.join(fields)[:80]}`"
