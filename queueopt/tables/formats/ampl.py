"""Pyomo and AMPL data files: each parameter that is indexed by the jobs is a column.

Pyomo's own parser is not used, because it obeys `include`, `load` and `import`, which open
other files and connections. Here a statement is data or it is refused.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from queueing.errors import InputError
from queueopt.tables import limits
from queueopt.tables.remarks import Remarks, counted, listed, quoted
from queueopt.tables.shape.grid import Grid, text_column
from queueopt.tables.shape.headings import is_named

_SAMPLE_BYTES = 2**16
_STATEMENT = re.compile(
    rb"""(?m)(?:^|;)[ \t]*(?:(?:param|set|table)\b[^;]{0,2000}:=
    |(?:include|load|import)[ \t]+["']?[\w:/\\.-]{1,500}\.[a-z]\w*["']?  # a file's name
    (?:\s[^;]{0,500})?;[ \t]*$)""",
    re.VERBOSE,
)
_TOKEN = re.compile(
    r"""\#[^\n]*|/\*.*?(?:\*/|\Z)|"[^"\n]*"|'[^'\n]*'|:=|[:;]|\(tr\)|[^\s,:;\[\]#]+""", re.DOTALL
)
_NO_VALUE = "."
_FORM = "Write it as `param arrival := 1 0.0  2 1.5 ;`, with each job before its value."


@dataclass
class _Parameter:
    values: dict[str, str | None] = field(default_factory=dict)
    default: str | None = None
    family: str = ""  # the statement's name, which the columns of a matrix share


def is_ampl(content: bytes) -> bool:
    return _STATEMENT.search(re.sub(rb"#[^\n]*", b"", content[:_SAMPLE_BYTES])) is not None


def read_ampl(content: bytes, expected: Collection[str], remarks: Remarks) -> Grid:
    limits.check_parsed(len(content), ".dat files")
    data = _Data()
    # The sets come first, since they show how a list of values is indexed.
    for line, tokens in sorted(_statements(content.decode()), key=lambda each: each[1][0] != "set"):
        try:
            data.add(tokens)
        except InputError as error:
            raise type(error)(f"line {line}: {error}") from None
    return data.grid(expected, remarks)


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    tokens: list[str] = []
    line, counted_to = 1, 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == ";":
            if tokens:
                yield line, tokens
            tokens = []
        elif not token.startswith(("#", "/*")):
            if not tokens:
                line += text.count("\n", counted_to, match.start())
                counted_to = match.start()
            tokens.append(token)
    if tokens and tokens != ["end"]:
        raise InputError(
            f"line {line}: the statement that starts with {quoted(tokens[0])} has no semicolon "
            "at its end. Add one, or check that the file is whole."
        )


class _Data:
    def __init__(self) -> None:
        self._parameters: dict[str, _Parameter] = {}
        self._sets: dict[str, dict[str, None]] = {}

    def add(self, tokens: list[str]) -> None:
        split = tokens.index(":=") if ":=" in tokens else len(tokens)
        (command, *head), body = tokens[:split] or [":="], tokens[split + 1 :]
        if command in ("data", "end") and len(tokens) == 1:
            return
        if command not in ("param", "set", "table"):
            raise InputError(
                f"{quoted(command)} is not obeyed: a data file may hold only param, set and "
                "table statements. Put the data themselves in the file."
            )
        if not head or (command != "set" and {":=", ":", "*"} & set(body)):
            raise InputError(f"this {command} has slices, or lacks a name or a semicolon. {_FORM}")
        body = [token.strip("\"'") for token in body]
        if command == "set":
            self._add_set(head[0], body)
        elif command == "table":
            self._add_table(head, body)
        else:
            self._add_parameter(head, body)

    def _add_set(self, name: str, members: Sequence[str]) -> None:
        self._sets[name] = dict.fromkeys(map(_member, members))

    def _set_with(self, members: Collection[str]) -> list[str] | None:
        """The smallest set that has all of `members`, in its own order."""
        wanted = set(map(_member, members))
        holding = (list(each) for each in self._sets.values() if each.keys() >= wanted)
        return min(holding, key=len, default=None)

    def _add_table(self, head: list[str], body: list[str]) -> None:
        if ":" not in head or head[0].startswith("columns"):
            raise InputError(f"this table does not name its columns. {_FORM}")
        names = head[head.index(":") + 2 :]
        self._add_columns(names, body, None)
        if declared := next((word for word in head if "={" in word), None):  # JOBS={job}
            self._add_set(declared, body[:: len(names) + 1])

    def _add_parameter(self, head: list[str], body: list[str]) -> None:
        default = None
        if "default" in head[:-1]:
            at = head.index("default")
            default, head = head[at + 1], head[:at] + head[at + 2 :]
        if head[:1] == [":"]:  # param: JOBS: arrival work := ...
            names = head[3:] if head[2:3] == [":"] else head[1:]
            self._add_columns(names, body, default)
            if head[2:3] == [":"]:
                self._add_set(head[1], body[:: len(names) + 1])
        elif head[1:3] == ["(tr)", ":"]:
            jobs = head[3:]
            self._add_stages(head[0], body[:: len(jobs) + 1], jobs, default)
            for stage, *cells in _rows(body, len(jobs) + 1):
                self._store(f"{head[0]}_{stage}", jobs, cells, default, head[0])
        elif head[1:2] == [":"]:  # param work: cut weld := ...
            self._add_stages(head[0], head[2:], body[:: len(head) - 1], default)
            self._add_columns([f"{head[0]}_{stage}" for stage in head[2:]], body, default, head[0])
        elif len(head) != 1:
            raise InputError(f"this param is not understood. {_FORM}")
        elif len(body) <= 1:
            self._store(head[0], [], [], body[0] if body else default)
        else:
            self._add_list(head[0], body, default)

    def _add_list(self, name: str, body: list[str], default: str | None) -> None:
        """Pairs of job and value; or, where that cannot be, triples of job, stage and value."""
        are_pairs = len(body) % 2 == 0 and len(set(body[::2])) == len(body) // 2
        jobs, stages = body[::3], body[1::3]
        is_matrix = len(body) % 3 == 0 and len(set(jobs)) * len(set(stages)) == len(jobs)
        if len(body) % 3 == 0 and self._set_with(jobs) and self._set_with(stages):
            is_matrix = True
            are_pairs = are_pairs and self._set_with(body[::2]) is not None
        if are_pairs or not is_matrix or (len(set(stages)) < 2 and not self._set_with(stages)):
            self._add_columns([name], body, default)
            return
        self._add_stages(name, stages, jobs, default)
        for job, stage, value in _rows(body, 3):
            self._store(f"{name}_{stage}", [job], [value], default, name)

    def _add_stages(
        self, name: str, stages: Sequence[str], jobs: Sequence[str], default: str | None
    ) -> None:
        """The columns of a matrix go in the order of their set. A default fills any not listed."""
        members = self._set_with(stages) or []
        is_own = members != self._set_with(jobs) or set(members) == set(stages)
        for stage in members if is_own else ():
            if default is not None or stage in stages:
                self._store(f"{name}_{stage}", [], [], default, name)

    def _add_columns(
        self, names: Sequence[str], body: list[str], default: str | None, family: str = ""
    ) -> None:
        width = len(names) + 1
        _check_whole_rows(body, width)
        for offset, name in enumerate(names, 1):
            self._store(name, body[::width], body[offset::width], default, family)

    def _store(
        self,
        name: str,
        jobs: Sequence[str],
        cells: Sequence[str],
        default: str | None,
        family: str = "",
    ) -> None:
        parameter = self._parameters.setdefault(name, _Parameter(family=family or name))
        parameter.default = default or parameter.default
        limits.check_shape(len(jobs), len(self._parameters))
        for job, cell in zip(map(_member, jobs), cells, strict=True):
            if job in parameter.values:
                raise InputError(f"{quoted(name)} has two values for {quoted(job)}. {_FORM}")
            if "." in job and job.replace(".", "").isdigit():
                raise InputError(f"{quoted(name)} has {job} in the place of a job. {_FORM}")
            parameter.values[job] = None if cell == _NO_VALUE else cell

    def grid(self, expected: Collection[str], remarks: Remarks) -> Grid:
        indexed = {name: each for name, each in self._parameters.items() if each.values}
        known = [
            name
            for name, each in self._parameters.items()
            if is_named(name, expected) or is_named(each.family, expected)
        ]
        leading = [self._parameters[name] for name in known]
        if not any(each.values for each in leading):
            leading += indexed.values()
        jobs = self._jobs(leading)
        members = set(jobs)
        used = {
            name: each
            for name, each in self._parameters.items()
            if name in known
            or each.values.keys() == members
            or (each.default and each.values and each.values.keys() <= members)
        }
        limits.check_shape(len(jobs), len(used))
        self._report_unused(used, members, remarks)
        columns = [
            text_column(each.values.get(job) or each.default for job in jobs)
            for each in used.values()
        ]
        return Grid(("", *used), [text_column(jobs), *columns], labelled=True)

    def _jobs(self, leading: Sequence[_Parameter]) -> list[str]:
        """In the order of their set, as in Pyomo; with no set, whole numbers go by size."""
        jobs = list({job: None for parameter in leading for job in parameter.values})
        members = self._set_with(jobs)
        if not jobs and not (leading and len(self._sets) == 1 and members):
            raise InputError(f"no param has a value for each job. {_FORM}")
        if members is None:
            are_numbers = all(job.isdecimal() and len(job) < 19 for job in jobs)
            return sorted(jobs, key=int) if are_numbers else jobs
        if all(parameter.default is not None for parameter in leading):
            return members
        listed_jobs = set(jobs)
        return [job for job in members if job in listed_jobs]

    def _report_unused(
        self, used: Collection[str], jobs: Collection[str], remarks: Remarks
    ) -> None:
        unused = [
            quoted(name)
            for name, each in self._parameters.items()
            if name not in used and (each.values or each.default != str(len(jobs)))
        ]
        if unused:
            remarks.warn(
                f"Did not use the param {listed(unused)}: only those with a value for each job "
                "are read. Settings such as a speed are keys of the instance."
            )
        if any(set(members) == set(jobs) for members in self._sets.values()):
            return
        for name, members in self._sets.items():
            if set(members) > set(jobs):
                remarks.warn(
                    f"Left out {counted(len(set(members)) - len(jobs), 'member')} of the set "
                    f"{quoted(name)}, for which no param has a value."
                )


def _member(token: str) -> str:
    """To Pyomo, 007 is the number 7."""
    return token.lstrip("0") or "0" if token.isdecimal() else token


def _check_whole_rows(body: Sequence[str], width: int) -> None:
    if width < 2 or len(body) % width:
        raise InputError(
            f"{counted(len(body), 'item')} do not make rows of a job and "
            f"{counted(width - 1, 'value')}. {_FORM}"
        )


def _rows(body: list[str], width: int) -> Iterator[list[str]]:
    _check_whole_rows(body, width)
    return (body[start : start + width] for start in range(0, len(body), width))
