"""Logs as users have them: every format gives the same frames, and damage costs only what is damaged."""

import gzip
import struct

import can
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sideslipd.bus.python_can import enable_mf4
from sideslipd.errors import InputError
from sideslipd.recordings import CanLog, read_frames
from sideslipd.records import Frame
from tests.recordings.slalom import FRAMES, LINES, MESSAGES, TEXT, replayed, write

PAYLOAD = bytes.fromhex("0102030405060708")


def read(path):
    log = CanLog(path)
    return list(log.frames()), " ".join(log.warnings)


def by_python_can(path, messages=MESSAGES):
    enable_mf4(path.name)
    with can.Logger(path) as logger:
        for message in messages:
            logger(message)
    return path.read_bytes()


def screen():
    return "".join(
        f" ({f.time / 1e6:.6f})  can0  {f.can_id:03X}   [{len(f.data)}]  {f.data.hex(' ').upper()}\n"
        for f in FRAMES
    )


def savvycan():
    rows = (f"{f.time},{f.can_id:08X},false,Rx,0,{len(f.data)},{f.data.hex(',').upper()},\n" for f in FRAMES)
    return "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n" + "".join(rows)


def relative_asc():
    lines, last = ["base hex  timestamps relative\n"], 0
    for f in FRAMES:  # Each frame follows an event of another kind, which takes up some of the time.
        lines.append("   0.000001 1  Statistic: D 0 R 0 XD 0 XR 0 E 0 O 0 B 0.00%\n")
        lines.append(
            f"   {(f.time - last - 1) / 1e6:.6f} 1  {f.can_id:X}  Rx   d {len(f.data)} {f.data.hex(' ')}\n"
        )
        last = f.time
    return "".join(lines)


TEXTS = {"a.log": TEXT, "screen.txt": screen(), "savvy.csv": savvycan(), "relative.asc": relative_asc()}


@pytest.fixture(scope="module", params=[*TEXTS, "a.asc", "a.blf", "a.trc", "a.csv", "a.mf4"])
def sample(request, tmp_path_factory):
    """A name and its content."""
    name = request.param
    return name, TEXTS[name].encode() if name in TEXTS else by_python_can(
        tmp_path_factory.mktemp("log") / name
    )


@pytest.mark.parametrize("gzipped", [False, True])
def test_every_format_gives_the_same_frames(tmp_path, sample, gzipped):
    name, content = sample
    path = tmp_path / f"drive.2024.{name.upper()}{'.gz' * gzipped}"
    frames, warnings = read(write(path, gzip.compress(content) if gzipped else content))
    assert [frame[1:] for frame in frames] == [frame[1:] for frame in FRAMES]
    shift = frames[0].time - FRAMES[0].time  # Some formats count from the start of the measurement.
    assert max(abs(got.time - shift - sent.time) for got, sent in zip(frames, FRAMES, strict=True)) <= 1
    assert not warnings


def test_every_format_gives_the_same_estimates(tmp_path, sample):
    name, content = sample
    reference, rows = (
        replayed(write(tmp_path / "reference.log", TEXT)),
        replayed(write(tmp_path / name, content)),
    )
    if name == "a.asc":  # Its clock starts at the first frame, so the ticks fall elsewhere.
        assert float(rows[-1]["sideslip"]) == pytest.approx(float(reference[-1]["sideslip"]), abs=1e-3)
    elif name in ("a.trc", "a.mf4"):  # They keep the start as a float, to within a microsecond.
        assert float(rows[-1]["sideslip"]) == pytest.approx(float(reference[-1]["sideslip"]), abs=1e-5)
    else:
        assert rows == reference


@pytest.mark.parametrize("padding", [b"", bytes(100_000)], ids=["cut", "padded"])
@pytest.mark.parametrize("gzipped", [False, True], ids=["plain", "gzip"])
def test_a_power_cut_costs_a_warning_and_the_tail(tmp_path, sample, gzipped, padding):
    name, content = sample
    if name == "a.mf4" or (name == "a.blf" and gzipped):  # Nothing comes of half an index, or half a block.
        content = gzip.compress(content) if gzipped else content
        with pytest.raises(InputError, match="damaged"):
            read(write(tmp_path / name, content[: len(content) // 2] + padding))
        return
    content = gzip.compress(content) if gzipped else content
    warned = []
    for cut in range(len(content) * 3 // 4, len(content) * 3 // 4 + 60, 7):
        frames, warnings = read(write(tmp_path / name, content[:cut] + padding))
        assert len(frames) > len(FRAMES) / 2
        assert [frame[1:] for frame in frames] == [frame[1:] for frame in FRAMES[: len(frames)]]
        warned.append(bool(warnings))
    assert warned.count(False) <= 2  # A cut between two lines cannot be seen.


def test_a_payload_cut_between_bytes_is_not_taken_for_a_short_frame(tmp_path):
    frames, warnings = read(write(tmp_path / "a.log", "(1.0) can0 0A0#0102030405060708\n(1.1) can0 0A0#0102"))
    assert len(frames) == 1
    assert "line 2: the last line is cut short" in warnings


def test_a_logger_that_carries_on_after_a_power_cut_loses_one_line(tmp_path):
    frames, warnings = read(write(tmp_path / "a.log", TEXT[:-5] + "\0" * 4096 + TEXT + "garbage\n" + TEXT))
    assert frames == FRAMES[:-1] + FRAMES + FRAMES
    assert "zero bytes" in warnings
    assert f"line {2 * len(LINES)}: a line that cannot be read" in warnings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_text_from_windows_reads_alike(tmp_path, encoding):
    assert read(write(tmp_path / "a.log", TEXT.replace("\n", "\r\n").encode(encoding))) == (FRAMES, "")


def frame(can_id=0x123, data=PAYLOAD, time=1_500_000, channel="can0", **flags):
    return Frame(time, channel, can_id, data, **flags)


EIGHT = "01 02 03 04 05 06 07 08"
ASC_FD = f"1.5 CANFD 1 Rx 123 Yaw 1 0 8 8 {EIGHT} 0 0"
DIALECTS = {
    "(1.500000) can0 123#0102030405060708_C": frame(),
    "(1.500000) can0 123#0102030405060708 T": frame(),
    "(1.500000999) can0 00000123#": frame(data=b"", extended=True),
    "(1.5) can0 123##1" + "ab" * 12: frame(data=b"\xab" * 12, fd=True),
    "(1.500000) can0 123#R8": frame(data=b"", remote=True),
    "(1.500000) can0 20000040#0000000000000000": frame(0x40, bytes(8), error=True),
    f" (001.500000)  can0  RX - -  123   [8]  {EIGHT}   '........'": frame(),
    f" (1970-01-01 00:00:01.500000)  can0  123  [08]  {EIGHT}": frame(fd=True),
    " (1.500000)  can0  123   [2]  remote request": frame(data=b"", remote=True),
    f" (1.500000)  can0  20000040   [8]  {EIGHT}   ERRORFRAME\n\tbus-off": frame(0x40, error=True),
    f"1.5 2  123x  Rx d 8 {EIGHT}  Length = 0 BitCount = 0": frame(channel="can1", extended=True),
    "base dec  timestamps absolute\n1.5 1  291  Rx d 2 16 255": frame(data=b"\x10\xff"),
    f"1.5 1  Yaw_Rate  Rx d 8 {EIGHT}  Length = 0 BitCount = 0 ID = 291": frame(),
    f"1.5 1  EBC2  Rx d 8 {EIGHT}  Length = 0 BitCount = 0 ID = 291x": frame(extended=True),
    "1.5 1  123  Rx r": frame(data=b"", remote=True),
    "base hex\n1.5 1  ErrorFrame": frame(0, b"", error=True),
    f"{ASC_FD} 3000 0 0 0 0 0": frame(fd=True),
    f"{ASC_FD} 0 0 0 0 0 0": frame(),
    f";$FILEVERSION=1.1\n 1) 1500.0 Rx 0123 8 {EIGHT}\n 2) 1501.0 Warng FFFFFFFF 4 00 00 00 08": frame(),
    f";$FILEVERSION=1.2\n 1) 1500.000 2 Rx 0123 8 {EIGHT}": frame(channel="can1"),
    ";$FILEVERSION=1.3\n 1) 1500.000 1 Rx 00000123 - 2 RTR": frame(data=b"", extended=True, remote=True),
    f";$FILEVERSION=2.0\n;$STARTTIME=25570\n 1 1.0 FD 0123 Rx 8 {EIGHT}": frame(time=86_400_001_000, fd=True),
    "Time Stamp,ID,Extended,Bus,LEN,D1,D2\n1.5,00000123,true,1,2,01,02": frame(
        data=PAYLOAD[:2], channel="can1", extended=True
    ),
}


@pytest.mark.parametrize(("text", "expected"), DIALECTS.items())
def test_dialects(tmp_path, text, expected):
    assert read(write(tmp_path / "log.txt", text + "\n")) == ([expected], "")


@given(st.lists(st.tuples(st.integers(0, 6000), st.sampled_from(["can0", "can10"]), st.sampled_from("aAB7"))))
def test_skipping_keeps_every_wanted_frame_and_some_frame_of_every_10_ms(tmp_path_factory, rows):
    time, lines = 0, [LINES[0]]
    for gap, channel, digit in rows:
        time += gap
        lines.append(f"({time / 1e6:.6f}) {channel:>5} 0{digit}0#01\n")
    path = write(tmp_path_factory.getbasetemp() / "thinned.log", "".join(lines))
    every, kept = list(read_frames(path)), list(CanLog(path).frames([(0x0A0, False)]))
    assert len(every) == len(lines)
    assert [f for f in kept if f.can_id == 0x0A0] == [f for f in every if f.can_id == 0x0A0]
    assert {(f.channel, f.time // 10_000) for f in kept} == {(f.channel, f.time // 10_000) for f in every}


def test_a_blf_object_of_size_zero_ends_the_log(tmp_path):
    with can.BLFWriter(tmp_path / "a.blf", compression_level=0) as writer:
        for message in MESSAGES[:10]:
            writer(message)
    content = bytearray((tmp_path / "a.blf").read_bytes())
    struct.pack_into("<I", content, content.rindex(b"LOBJ") + 8, 0)
    frames, warnings = read(write(tmp_path / "a.blf", content))
    assert frames == FRAMES[:9]
    assert "frame 10: cut short or damaged" in warnings


def test_asc_names_with_no_id_are_named_as_the_cause(tmp_path):
    frames, warnings = read(write(tmp_path / "a.asc", f"1.5 1  Yaw_Rate  Rx d 8 {EIGHT}\n"))
    assert not frames
    assert "export with numeric IDs" in warnings


def test_a_sqlite_log_reads(tmp_path):
    by_python_can(tmp_path / "a.db", MESSAGES[:10])
    assert read(tmp_path / "a.db") == (FRAMES[:10], "")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("  can0  123   [1]  01\n", "line 1: the frames have no time stamps"),
        (LINES[0] + "x" * 10**6, "line 2: longer than the limit of 65,536"),
        (b"LOGG\x90", "damaged"),
        ("hello\n", "not a CAN log"),
    ],
    ids=["no stamps", "long line", "header only", "prose"],
)
def test_refusals_name_the_cause(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        list(read_frames(write(tmp_path / "a.log", content)))


@given(st.sampled_from([*DIALECTS]), st.data())
def test_a_garbled_line_never_crashes_a_reader(tmp_path_factory, text, data):
    start = data.draw(st.integers(0, len(text)))
    garbled = text[:start] + data.draw(st.text("0123456789eEFx.-#( \n", max_size=8)) + text[start + 2 :]
    path = write(tmp_path_factory.getbasetemp() / "garbled.txt", f"{text}\n{garbled}\n")
    try:
        assert read(path)[0][0] == DIALECTS[text]
    except InputError as error:
        assert "no time stamps" in str(error)  # noqa: PT017
