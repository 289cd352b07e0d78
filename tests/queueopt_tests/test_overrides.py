from copy import deepcopy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from queueing import InputError
from queueopt.loading.overrides import dotted, overridden, parse_value, split_setting


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2", 2),
        ("1e-9", 1e-9),
        ("[1, 2.5]", [1, 2.5]),
        ("{ base = 1 }", {"base": 1}),
        ('"2"', "2"),
        ("at-start", "at-start"),
        ("my calls.csv", "my calls.csv"),
        ("1\nother = 2", "1\nother = 2"),
        ("", None),
    ],
)
def test_a_value_is_toml_or_else_text(text, value):
    assert parse_value(text) == value


def test_a_setting_splits_at_the_first_equals_sign_outside_quotes():
    assert split_setting('nodes."a=b".to={ c = 1 }', "--set") == ('nodes."a=b".to', "{ c = 1 }")
    with pytest.raises(InputError, match="KEY=VALUE"):
        split_setting("speed", "--set")


@pytest.mark.parametrize(
    ("overrides", "changed"),
    [
        ({"speed.base": 3, "speed.step": 1}, {"speed": {"base": 3, "step": 1}}),
        ({"rates[1]": 5}, {"rates": [1, 5]}),
        ({"rates.0": 5}, {"rates": [5, 2]}),
        ({"nodes.7.bias": 2}, {"nodes": {"7": {"bias": 2}, "a.b": {}}}),
        ({'nodes."a.b".bias': 2}, {"nodes": {"7": {"bias": 1}, "a.b": {"bias": 2}}}),
        ({"nodes.7.bias": None}, {"nodes": {"7": {}, "a.b": {}}}),
        ({"absent.key": None, "speed.base": None}, {}),
    ],
)
def test_overriding_changes_a_copy(overrides, changed):
    keys = {"speed": 2, "rates": [1, 2], "nodes": {"7": {"bias": 1}, "a.b": {}}}
    before = deepcopy(keys)
    assert overridden(keys, overrides) == before | changed
    assert keys == before


@pytest.mark.parametrize(("key", "cause"), [("rates[2]", "has 2 entries"), ("a..b", "not a key")])
def test_a_key_that_leads_nowhere_is_refused(key, cause):
    with pytest.raises(InputError, match=cause):
        overridden({"rates": [1, 2]}, {key: 1})


@given(st.lists(st.text("ab .=[]<-'", min_size=1), min_size=1, max_size=3))
def test_a_key_in_a_message_can_be_pasted_into_set(parts):
    key, text = split_setting(f"{dotted(parts)}=1", "--set")
    value = overridden({}, {key: parse_value(text)})
    for part in parts:
        value = value[part]
    assert value == 1
