import pytest

from heatbench.app.errors import InputError
from heatbench.app.files import ReadOptions, read_text


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(("Évaporateur (°C)", e) for e in ("utf-8", "utf-8-sig", "cp1252", "utf-32")),
        *(("Évaporateur (°C)", e) for e in ("utf-16", "utf-16-le", "utf-16-be")),
        ("Kühler (°C)", "cp850"),
        ("Kühler (°C)", "mac-roman"),
        ("蒸発部の温度 (℃)", "cp932"),
        ("蒸发段温度 (℃)", "gbk"),
        ("Температура испарителя (°C)", "cp1251"),
    ],
)
def test_encodings(read, name, encoding):
    (column,) = read(f"Time (s),{name}\r\n0,20.5\r\n1,21.5\r\n".encode(encoding)).columns
    assert (column.name, column.unit, list(column.values)) == (name, "°C", [20.5, 21.5])


def test_a_guessed_code_page_is_reported_and_can_be_given(read):
    content = "Time (s),Chłodnica\n0,1\n1,2\n".encode("cp1250")
    assert "--encoding" in read(content).warnings[0]
    assert read(content, encoding="cp1250").columns[0].name == "Chłodnica"
    with pytest.raises(InputError, match="line 1: this is not utf-8"):
        read(content, encoding="utf-8")


def test_line_ends_and_padding(write):
    assert read_text(write(b"\xef\xbb\xbfa\r\r\nb\r\nc\rd\n\0\0\0\0")) == "a\nb\nc\nd\n"
    assert read_text(write(b"")) == ""


def test_what_cannot_be_read(tmp_path, write):
    for path, cause in [
        (tmp_path / "absent.toml", "absent.toml: no such file"),
        (tmp_path, "folder"),
        (write(bytes(range(256)), "a.bin"), "binary"),
        (write(b"x" * 1001), "too large"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_text(path, max_bytes=1000)


@pytest.mark.parametrize(
    "options",
    [
        {"time_unit": "weeks"},
        {"date_order": "ydm"},
        {"decimal": ","},
        {"encoding": "klingon"},
        {"encoding": "hex"},
        {"interval_s": 0.0},
        {"interval_s": float("nan")},
        {"interval_s": 1.0, "time": "t"},
    ],
)
def test_invalid_options(options):
    with pytest.raises(InputError, match="--"):
        ReadOptions(**options)
