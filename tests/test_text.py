import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.errors import ConfigError, InputError
from sideslipd.text import decode_text, read_text, sniff_encoding

TEXT = "yaw rate in °/s\nmäßig – 5 €\n"  # noqa: RUF001
SAVED = {
    "utf-8": TEXT.encode(),
    "utf-8 with a mark": TEXT.encode("utf-8-sig"),
    "windows": TEXT.encode("cp1252"),
    "utf-16": TEXT.encode("utf-16"),
    "big utf-16": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "bare utf-16": TEXT.encode("utf-16-le"),
    "bare big utf-16": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
}


@pytest.mark.parametrize("raw", SAVED.values(), ids=SAVED)
def test_every_encoding_reads_alike_whole_or_streamed(raw):
    assert decode_text(raw, "file") == TEXT
    assert raw.decode(sniff_encoding(raw)) == TEXT


@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_line_ends_become_unix_ones(newline):
    assert decode_text(TEXT.replace("\n", newline).encode(), "file") == TEXT


def test_a_file_may_mix_utf8_with_the_windows_code_page():
    assert decode_text("°/s ".encode() + "m/s²".encode("cp1252"), "file") == "°/s m/s²"


def test_a_head_cut_inside_a_character_is_still_utf8():
    assert sniff_encoding("abc °".encode()[:-1]) == "utf-8"


def test_padding_after_a_power_cut_is_dropped():
    assert decode_text(b"a: 1\n" + bytes(4096), "file") == "a: 1\n"


def test_a_binary_file_is_refused():
    with pytest.raises(InputError, match=r"car\.zip is not a text file"):
        decode_text(b"PK\x03\x04\x00\x00\x08\x00abc", "car.zip")


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path in (tmp_path / "absent.yaml", tmp_path):
        with pytest.raises(ConfigError, match=f"cannot read the config {path}"):
            read_text(path, "config", 100)


@given(st.binary())
def test_any_bytes_give_text_or_a_refusal(raw):
    try:
        text = decode_text(raw, "file")
    except InputError:
        return
    assert not {"\r", "\0"} & set(text)
    text.encode()  # raises on a stray surrogate
