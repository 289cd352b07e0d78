"""Delimited text as people save it."""

import pytest

from queueopt.tables import Wanted
from tests.queueopt_tests.saved_tables import jobs, load, refusal, said, select

CLEAN = "arrival,work\n0,1.5\n0.25,2\n3,0\n"
JOBS = ([0, 0.25, 3], [1.5, 2, 0])
ROWS = CLEAN.partition("\n")[2]

SAME_AS_CLEAN = {
    "no last line end": CLEAN.rstrip(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": "arrival,work,café\n0,1.5,é\n0.25,2,è\n3,0,à\n".encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas, tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas, quoted": 'arrival,work\n0,"1,5"\n"0,25",2\n3,0\n',
    "decimal commas, no header": ROWS.replace(",", ";").replace(".", ","),
    "decimal commas, spaces": ROWS.replace(",", " ").replace(".", ","),
    "spaces": CLEAN.replace(",", " "),
    "aligned": "  arrival   work\n     0     1.5\n  0.25\t2  \n     3     0\n",
    "aligned names": "Arrival time  Service time\n0             1.5\n0.25          2\n3  0\n",
    "aligned with tabs": "arrival\twork\n0\t\t1.5\n0.25\t\t2\n3\t\t0\n",
    "spaces and units": "arrival (s) work (s)\n0 1.5\n0.25 2\n3 0\n",
    "row names of R": '"arrival" "work"\n"1" 0 1.5\n"2" 0.25 2\n"3" 3 0\n',
    "index of pandas": ",arrival,work\n0,0,1.5\n1,0.25,2\n2,3,0\n",
    "no header": ROWS,
    "no header, spaces": ROWS.replace(",", " "),
    "no header, padded": ROWS.replace(",", ", "),
    "no header, title": "Calls on Monday\n\n" + ROWS,
    "no header, comment": "# arrival of each call at the desk\n" + ROWS.replace(",", " "),
    "commented header": "# arrival work\n" + ROWS.replace(",", " "),
    "commented header, commas": "# made today\n# work,arrival\n1.5,0\n2,0.25\n0,3\n",
    "a column called #": "#,arrival,work\n1,0,1.5\n2,0.25,2\n3,3,0\n",
    "ticket numbers": "ticket,arrival,work\n#11,0,1.5\n#12,0.25,2\n#13,3,0\n",
    "names in words": " Arrival Time , SERVICE-TIME \n" + ROWS,
    "camel case": "arrivalTimeSec,serviceTimeSec\n" + ROWS,
    "header on two lines": '"arrival\n(s)","work\n(s)"\n' + ROWS,
    "row of units": "arrival,work\ns,s\n" + ROWS,
    "row of groups": "Time,Job\n" + CLEAN,
    "title": 'Calls, "Monday"; desk 2\n\n' + CLEAN,
    "title with a known word": "Arrivals\n" + CLEAN,
    "export details": "Exported,2024-01-02\nTime,12:30\nRows,3\n,\n" + CLEAN,
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "empty rows": "\n\narrival,work\n\n0,1.5\n,\n  \n0.25,2\n3,0\n,\n,\n\n",
    "comments": '# a, "b\narrival,work\n0,1.5 # first, of three\n  # 1,2\n0.25,2\n// c\n3,0\n',
    "extra columns": 'id,work,note,arrival\n1,1.5,"a, b; c",0\n2,2,5" disk,0.25\n3,0,,3\n',
    "line break in a cell": 'arrival,work,note\n0,1.5,"a\n\n# b"\n0.25,2,\n3,0\n',
    "long cell": f'arrival,work,note\n0,1.5,"{"a" * 200_000}\nb"\n0.25,2,\n3,0,\n',
    "semicolons in every note": "arrival,work,note\n" + ROWS.replace("\n", ",a;b;c\n"),
    "all quoted": '"arrival", "work"\n"0", "1.5" \n"0.25" ,"2"\n"3","0"\n',
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter on rows": "arrival,work\n" + ROWS.replace("\n", ",\n"),
    "markdown": "```\n| arrival | work |\n|--:|---|\n| 0 | 1.5 |\n| 0.25 | 2 |\n| 3 | 0 |\n```\n",
    "matlab": "% calls today\n" + ROWS.replace(",", " ") + "% the end\n",
    "framed": "+--+--+\n|time|work|\n+--+--+\n|0|1.5|\n|0.25|2|\n|3|0|\n+--+--+\n",
    "joined files": "arrival,work\n0,1.5\n\ufeffarrival,work\n0.25,2\n3,0\n",
    "starts like zlib": "x^2,arrival,work\n0,0,1.5\n1,0.25,2\n4,3,0\n",
}


@pytest.mark.parametrize("name", SAME_AS_CLEAN)
def test_a_file_as_people_save_it_reads_as_the_clean_one(name):
    trace = load(SAME_AS_CLEAN[name])
    assert (trace.arrivals.tolist(), trace.work.tolist()) == JOBS
    assert trace.rows.tolist() == [1, 2, 3]
    assert trace.warnings == ()


@pytest.mark.parametrize(
    "content",
    [
        "0\n0.25\n3\n",
        "arrival\n0\n0.25\n3",
        "Arrival time\n0\n0,25\n3\n",
        "Calls\n\ntime\n0\n.25\n3",
    ],
)
def test_one_column_is_the_arrivals_and_each_job_has_work_one(content):
    assert jobs(content) == (JOBS[0], [1, 1, 1])


@pytest.mark.parametrize(
    ("content", "remark"),
    [
        (SAME_AS_CLEAN["title"], "Skipped 1 row above the table"),
        (SAME_AS_CLEAN["empty rows"], "Skipped 2 empty rows"),
        (SAME_AS_CLEAN["comments"], "Skipped 3 comments"),
        (SAME_AS_CLEAN["joined files"], "1 repeat of the header"),
        (SAME_AS_CLEAN["code page"], "read.encoding"),
        (SAME_AS_CLEAN["decimal commas"], "decimal comma"),
        (CLEAN, 'arrivals from "arrival"; work from "work"'),
        (ROWS, "arrivals from column 1; work from column 2"),
    ],
)
def test_the_notes_say_how_the_file_was_read(content, remark):
    assert remark in " ".join(load(content).notes)


@pytest.mark.parametrize(
    ("content", "count", "warning"),
    [
        (CLEAN + "Total,3.5\n", 3, "Left out row 4 (line 5)"),
        ("id,arrival,work\n1,0,1\n2,1,2\nTotal,1,3\nMean,0.5,1.5\n", 2, '"Total" marks it'),
        ("arrival,work\n1,1\n2,2\n3,1\n4,3\n10,7\n", 5, "is the sum of the others"),
        (CLEAN + "#4,1\n", 3, "read.comments = false"),
        ('arrival,work,note\n0,1,"a\n1,1,b"\n2,1,c\n', 2, "Lines 2 to 3 were read as one row"),
        ("arrival,work\n-,kg\n0,1\n", 1, '"- kg", under the header, as a row of units'),
        ("arrival\n0\n\n2\n", 2, "Skipped 1 empty row"),
        ("time | work\n-----+-----\n 0 | 1\n 1 | 2\n(2 rows)\n", 2, "Left out row 3"),
        ("arrival,\n0,5\n1,6\n", 2, "there are numbers in column 2"),
        ("Zeit\n0,5\n1,25\n", 2, "was read as two cells"),
        ("0,05\n1,25\n", 2, "decimal comma"),
        ("arrival\n0,5\n1,25\n", 2, "was read as one number"),
        ("1,0,5\n2,1,5\n", 2, "column 3 were not used"),
    ],
)
def test_a_row_that_may_be_lost_or_misread_gets_a_warning(content, count, warning):
    trace = load(content)
    assert len(trace.rows) == count
    assert warning in " ".join(trace.warnings)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("arrival,work\n", "no rows of data"),
        ("# nothing\n", "no rows of data"),
        ("Title\n\n" + CLEAN + "\n4,x\n", 'row 4 (line 8): "work" is "x", which is not a finite'),
        ("arrival,work\nn/a,NULL\n0,1\n", '"arrival" is "n/a"'),
        ("2\n0 1\n1 2\n", "set read.skip_rows"),
        (CLEAN + "4,inf\n", '"inf", which is not a finite number'),
        (CLEAN + "4,1e999\n", "not a finite number"),
        (CLEAN + "4,NaN\n", "read.empty"),
        (CLEAN + "#N/A,1\n", '"arrival" is "#N/A"'),
        (CLEAN + "#DIV/0!,1\n", '"arrival" is "#DIV/0!"'),
        (CLEAN + "4,\n", 'row 4 (line 5): "work" is empty'),
        (CLEAN + "4\n", '"work" is empty'),
        (CLEAN + "4,5,1\n", "line 5 has 3 cells, but the table has 2 columns"),
        ("arrival,work\n0,5,1,5\n1,5,2,5\n", "decimal comma"),
        ("arrival work id\n0 1 1\n1 2\n2 1 3\n", "line 3 has 2 cells"),
        (CLEAN + '4,"1\n5,1\n', "line 5: a quotation mark is not closed"),
        (CLEAN + "4,\x1b[31m1\n", r'"\x1b[31m1"'),
        ("x,1\n0,1\n1,1\n", 'column 1 is "x"'),
        ("0\n1,2\n3,4\n", "row 1: column 2 is empty"),
        ("0,1\n" + CLEAN, 'row 2: column 1 is "arrival"'),
        ("time,arrival,work\n0,0,1\n", "Choose one with columns.arrival"),
        ("arrival,size,duration\n0,1,2\n", '"size" (column 2) and "duration" (column 3)'),
        ("arrival,work,work\n0,1,2\n", "Choose one with columns.work"),
        ("when,tokens\n0,1\n", 'columns.interarrival. The table has "when" and "tokens"'),
        ("<!DOCTYPE html><p>Sign in", "a web page"),
    ],
)
def test_a_fault_or_a_doubt_is_refused_with_its_place_and_remedy(content, message):
    assert message in refusal(content)


def test_each_doubt_is_settled_by_its_key():
    assert jobs("0,05\n1,25\n", delimiter=";") == ([0, 1.2], [1, 1])
    assert jobs("arrival\n0,5\n1,25\n", delimiter=",") == ([0, 1], [5, 25])
    assert jobs("0:1.5\n2:3\n", delimiter=":") == ([0, 2], [1.5, 3])
    assert jobs("7,8\n" + ROWS, skip_rows=1) == JOBS
    assert jobs("1,2\n" + ROWS, header=True, columns={"arrival": "1", "work": "2"}) == JOBS
    assert jobs("id,time,work\na,0,1\n#2,1,2\n", comments=False) == ([0, 1], [1, 2])
    assert jobs("arrival,work,work\n0,1,2\n", columns={"work": 3}) == ([0], [2])
    cyrillic = CLEAN.replace("arrival", "время").encode("cp1251")
    assert jobs(cyrillic, encoding="cp1251", columns={"arrival": "Время"}) == JOBS


def test_empty_cells_are_skipped_or_zeroed_only_on_request():
    content = "arrival,work\n0,1\n1,\n2,n/a\n3,4\n"
    skipped = load(content, empty="skip")
    assert (skipped.rows.tolist(), skipped.work.tolist()) == ([1, 4], [1, 4])
    assert 'Skipped 2 rows where "work" is empty, the first being row 2' in skipped.warnings[0]
    assert jobs(content, empty="zero") == ([0, 1, 2, 3], [1, 0, 0, 4])
    assert "every row has an empty cell" in refusal("arrival,work\n0,\n", empty="skip")


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["1,234.5", "7"], [1234.5, 7]),
        (["1.234,5", "7"], [1234.5, 7]),
        (["1,234,567", "1,234"], [1234567, 1234]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["12,34,567"], [1234567]),
        (["1\xa0234,5", "1\u202f000"], [1234.5, 1000]),
        (["1'234.5"], [1234.5]),
        (["1,234", "0,5"], [1.234, 0.5]),
        (["0,125", "1,5E-3"], [0.125, 0.0015]),
        (["\u22122.5", "(3)", "4-", "+5"], [-2.5, -3, -4, 5]),
        (["\uff11\uff12", "1.5D+02", "$3"], [12, 150, 3]),
        (["1/4", "25%", "12,5 %"], [0.25, 0.25, 0.125]),
    ],
)
def test_numbers_in_local_spellings(cells, numbers):
    content = "state;cost\n" + "".join(f"a;{cell}\n" for cell in cells)
    assert select(content, Wanted("cost", ("cost",))).numbers("cost").tolist() == numbers


@pytest.mark.parametrize(
    "cell", ["1,23,4", "1 2", "10²", "1/0", "1_0", "0x10", "1.2.3", "--1", "½"]
)
def test_what_only_resembles_a_number_is_refused(cell):
    with pytest.raises(ValueError, match="not a finite number"):
        select(f"state;cost\na;{cell}\n", Wanted("cost", ("cost",))).numbers("cost")


@pytest.mark.parametrize(
    "content", ['arrival,work\n0,"1,234"\n1,2\n', "arrival;work\n0;1,234\n1;2\n"]
)
def test_a_comma_before_three_digits_needs_the_decimal_mark(content):
    assert "could be 1.234 or 1234" in refusal(content)
    assert jobs(content, decimal=".")[1] == [1234, 2]
    assert jobs(content, decimal=",")[1] == [1.234, 2]


def test_a_point_before_three_digits_is_doubted_only_where_commas_may_be_decimal():
    assert "read.decimal" in refusal("arrival;work\n0;1.234\n1;2\n")
    assert jobs("arrival;work\n0;1.234\n1;2\n", decimal=",")[1] == [1234, 2]
    assert jobs("arrival;work\n0.5;1.234\n1;2\n")[1] == [1.234, 2]
    assert load("arrival,work\n0,1.234\n1,2\n").warnings == ()
    assert "read.decimal" in load("arrival,work\n0,1.234\n1,567\n").warnings[0]


def test_thousands_that_only_other_cells_vouch_for_get_a_warning():
    trace = load('arrival,work\n0.5,"1,234"\n1,2\n')
    assert trace.work.tolist() == [1234, 2]
    assert 'read.decimal = "."' in trace.warnings[0]


def test_two_decimal_marks_in_one_column_are_refused():
    assert '"2,5", but other rows have a decimal point' in refusal("time\n1.5\n2,5\n3.5\n")
    assert 'but read.decimal is ","' in refusal(CLEAN, decimal=",")


TRANSITIONS = [
    Wanted(role, (role,), position=position)
    for position, role in enumerate(["state", "action", "next_state", "probability"], 1)
]


@pytest.mark.parametrize("header", ["State,Action,Next state,Probability\n", ""])
def test_labels_stay_as_they_were_written(header):
    rows = "state,none,007,0.5\nb,NA,7,1\n caf\u00e9 ,-,cafe\u0301,1\n"
    cells = select(header + rows, *TRANSITIONS, empty="skip")
    assert cells.labels("state").to_list() == ["state", "b", "café"]
    assert cells.labels("action").to_list() == ["none", "NA", "-"]
    assert cells.labels("next_state").to_list() == ["007", "7", "café"]


@pytest.mark.parametrize("twin", ["WAIT", "wait.", "\N{FULLWIDTH LATIN SMALL LETTER W}ait"])
def test_labels_that_look_alike_stay_apart_with_a_warning(twin):
    cells = select(f"a,wait,a,1\nb,{twin},b,1\n", *TRANSITIONS)
    assert cells.labels("action").to_list() == ["wait", twin]
    assert "different labels" in cells.warnings[0]


def test_a_model_can_point_at_a_cell():
    cells = select("Title\nstate,action,next_state,probability\na,b,a,2\n", *TRANSITIONS)
    assert str(cells.error("probability", 0, "which is over 1.")) == (
        'jobs.csv: row 1 (line 3): "probability" is "2", which is over 1.'
    )
    assert 'probability from "probability"' in said(cells)
