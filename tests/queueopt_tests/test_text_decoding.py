import pytest

from queueing.errors import InputError
from queueopt.text_decoding import decode

TEXT = 'model = "fork"\n# Zürich, 5 €\n'


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_every_unicode_encoding_and_line_end_gives_the_same_text(mark, encoding, line_end):
    text, note = decode((mark + TEXT.replace("\n", line_end)).encode(encoding), "a.toml")
    assert text == TEXT
    assert note == (None if encoding == "utf-8" else f"a.toml was read as {encoding.upper()} text.")


def test_a_windows_code_page_is_assumed_and_said():
    text, note = decode(TEXT.encode("cp1252"), "a.toml")
    assert text == TEXT
    assert "Windows-1252" in note


def test_bytes_that_the_code_page_lacks_stay_distinct():
    assert len(set(decode(b"\x81\x8d\x8f\x90\x9d", "a").text)) == 5


def test_a_stray_byte_does_not_garble_the_utf8_around_it():
    text, note = decode("Zürich, Genève, ".encode() + "Köln".encode("cp1252"), "a")
    assert text == "Zürich, Genève, Köln"
    assert "not UTF-8" in note


def test_a_given_encoding_is_used_unless_the_file_marks_its_own():
    assert decode("время".encode("cp1251"), "a", "cp1251").text == "время"
    assert decode("время".encode("utf-16"), "a", "cp1251").text == "время"


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        ("a\nb\nc".encode("utf-16")[:-1], None, "line 3 is not UTF-16-LE"),
        (b"a\n\xff", "utf-8", "line 2 is not utf-8"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", None, "not text"),
        (b"a", "rot13", "not a text encoding"),
        (b"a", "unicode_escape", "not a text encoding"),
    ],
)
def test_what_is_not_text_is_refused(content, encoding, message):
    with pytest.raises(InputError, match=message):
        decode(content, "a", encoding)
