"""Our own parsers on random and mangled input: right against another route, or a clean refusal."""

import datetime
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from hypothesis import given, settings
from hypothesis import strategies as st

from queueing.errors import InputError
from tests.queueopt_tests.saved_tables import jobs, load
from tests.queueopt_tests.test_known_logs import LOGS, SACCT

quick = settings(max_examples=80, derandomize=True, deadline=None, database=None)

LAYOUTS = (
    *("%Y-%m-%dT%H:%M:%S%z", "%Y-%m-%d %H:%M:%S", "[%d/%b/%Y:%H:%M:%S %z]", "%d.%m.%Y %H.%M.%S"),
    *("%a %b %d %H:%M:%S %Y", "%d %B %Y, %I:%M:%S %p", "%Y%m%dT%H%M%S", "%Y/%m/%d %H:%M:%S"),
)
MOMENTS = st.datetimes(datetime.datetime(1950, 1, 1), datetime.datetime(2090, 1, 1))
DATE_PIECES = (
    *("2024", "0000", "9999", "01", "12", "31", "24", "60", "9", "99999999999999999999", "1e400"),
    *(
        "-",
        "/",
        ".",
        ":",
        " ",
        "T",
        "Z",
        "+",
        "[",
        "]",
        ",",
        "h",
        "d",
        "pm",
        "Oct",
        "CET",
        "٣",
        "年",
    ),
    *("2024-01-31", "09:30:00", "+05:30", "990201", "1-", "None"),
)
TEXT_PIECES = (*",;|\t \"\n\r#-.:=[]{}()*\\%'", "", "-1", "1e308", "nan", "é", "Total", "--- ---\n")
DAT_PIECES = (
    *("param", "set", "table", "default", ":=", ":", ";", "(tr)", ".", "*", "[", "]", "J", "J={J}"),
    *("arrival", "work", "gap", "1", "2", "3", "0.5", "a", "'b c'", "#", "/*", "\n", "²"),
)
SAMPLES = [SACCT, *(path.read_text() for path in sorted(Path(LOGS).iterdir()))]


def reads_or_refuses(content, **keys):
    with suppress(InputError):
        trace = load(content, **keys)
        assert trace.arrivals[0] == 0
        assert (np.diff(trace.arrivals) >= 0).all()
        assert np.isfinite(trace.arrivals[-1])
        assert (np.isfinite(trace.work) & (trace.work >= 0)).all()
        if trace.clock:
            assert len(trace.clock.stamps(trace.arrivals)) == len(trace.arrivals)


@quick
@given(st.lists(MOMENTS, min_size=1, max_size=4), st.sampled_from(LAYOUTS), st.integers(-48, 56))
def test_dates_are_read_as_python_wrote_them(moments, layout, quarters):
    zone = datetime.timezone(datetime.timedelta(minutes=15 * quarters))
    moments = sorted(moment.replace(microsecond=0, tzinfo=zone) for moment in moments)
    trace = load("time;work\n" + "".join(f"{moment:{layout}};1\n" for moment in moments))
    elapsed = [(each - moments[0]).total_seconds() for each in moments]
    assert trace.arrivals.tolist() == elapsed
    assert trace.clock.stamps(trace.arrivals) == [f"{each:%Y-%m-%d %H:%M:%S}" for each in moments]


@quick
@given(
    st.sampled_from(["time;work", "date;time", "time;start;end", "gap;work"]),
    st.lists(
        st.lists(st.sampled_from(DATE_PIECES), max_size=5).map("".join), min_size=6, max_size=6
    ),
    st.sampled_from([{}, {"clock_digits": True}, {"time_zone": "Europe/Paris"}, {"empty": "zero"}]),
)
def test_scraps_of_dates_are_read_or_refused(header, cells, keys):
    width = header.count(";") + 1
    reads_or_refuses("\n".join([header, ";".join(cells[:width]), ";".join(cells[-width:])]), **keys)


@quick
@given(
    st.sampled_from(SAMPLES),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 9), st.sampled_from(TEXT_PIECES)), max_size=4
    ),
    st.sampled_from(["one", "stages", "none"]),
)
def test_mangled_logs_are_read_or_refused(content, edits, work):
    for place, cut, piece in edits:
        at = int(place * len(content))
        content = content[:at] + piece + content[at + cut :]
    reads_or_refuses(content, work=work)


@quick
@given(st.lists(st.lists(st.sampled_from(DAT_PIECES), max_size=9).map(" ".join), max_size=3))
def test_scraps_of_dat_files_are_read_or_refused(statements):
    reads_or_refuses("set J := 1 2;\n" + "".join(f"param {each};\n" for each in statements))


@settings(quick, max_examples=40)
@given(st.data())
def test_a_dat_file_means_what_it_means_to_pyomo(tmp_path_factory, data):
    names = data.draw(st.sampled_from([["1", "2", "10", "007"], ["c", "a", "b"]]))
    members, stages = (data.draw(st.permutations(each)) for each in (names, ["cut", "weld"]))
    amounts = st.integers(0, 12)
    gaps = data.draw(st.dictionaries(st.sampled_from(names), amounts, min_size=1))
    cells = st.tuples(st.sampled_from(names), st.sampled_from(stages))
    work = data.draw(st.dictionaries(cells, amounts, min_size=1))
    triples = " ".join(f"{job} {stage} {value}" for (job, stage), value in work.items())
    rows = " ".join(
        f"{job} {work.get((job, 'weld'), 4)} {work.get((job, 'cut'), 4)}" for job in names
    )
    matrix = data.draw(st.sampled_from([f"default 2 := {triples}", f": weld cut := {rows}"]))
    pairs = " ".join(f"{job} {gap}" for job, gap in gaps.items())
    statements = [
        f"set J := {' '.join(members)};",
        f"set S := {' '.join(stages)};",
        f"param gap default 1 := {pairs};",
        f"param work {matrix};",
    ]
    path = tmp_path_factory.getbasetemp() / "line.dat"
    path.write_text("\n".join(data.draw(st.permutations(statements))))
    model = pyo.AbstractModel()
    model.J, model.S = pyo.Set(), pyo.Set()
    model.gap, model.work = pyo.Param(model.J), pyo.Param(model.J, model.S)
    own = model.create_instance(str(path))
    times = np.cumsum([own.gap[job] for job in own.J])
    assert jobs(path.read_text(), work="stages") == (
        (times - times[0]).tolist(),
        [[own.work[job, stage] for stage in own.S] for job in own.J],
    )
