"""Opens users' files and decodes their text."""

import codecs
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from .model import check_encoding

MAX_BYTES = 1_000_000_000

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # first, as it starts like UTF-16's
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# A log has too little text for statistics, but its degree sign tells the code page.
_DEGREE_SIGNS = (
    (rb"\x81\x8e|\x81\x8b[CF]|\xdfC\b", "cp932"),
    (rb"\xa1\xe6|\xa1\xe3[CF]", "gb18030"),
    (rb"\xa1\xc9|\xa1\xc6[CF]", "cp949"),
    (rb"\xf8[CF]\b", "cp850"),
    (rb"(?<![\x80-\xff])\xa1[CF]\b", "mac-roman"),
)
_OTHER_SCRIPTS = ["cp932", "gb18030", "cp949", "cp950", "cp1251", "cp1253", "cp1250", "cp1252"]
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SNIFFED = 65536


def read_text(path: Path, encoding: str | None = None, *, max_bytes: int = MAX_BYTES) -> str:
    """The file's text, without a byte-order mark and with every line ending in LF."""
    return decode(path, read_bytes(path, max_bytes), encoding)[0]


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    """The whole file, unless it is larger than `max_bytes`."""
    with opened(path) as file:
        if path.stat().st_size > max_bytes:
            raise InputError(f"{path}: too large: the limit is {max_bytes / 1e6:,g} MB")
        return file.read(path.stat().st_size)


def read_start(path: Path, count: int) -> bytes:
    """The file's first `count` bytes."""
    with opened(path) as file:
        return file.read(count)


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """Opens a regular file. Failures to open or read it become messages."""
    try:
        if "\x00" in str(path):
            raise FileNotFoundError
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise InputError(f"{path}: this is a folder, not a file")
        if not stat.S_ISREG(mode):
            raise InputError(f"{path}: this is a device or a pipe, not a file")
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except PermissionError:
        raise InputError(f"{path}: no permission to read it, or another program locks it") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None


def decode(path: Path, data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the name of the code page if it had to be guessed."""
    if encoding is not None:
        check_encoding(encoding)
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    guessed = None
    if known := marked or encoding:
        try:
            text = _decode(data, known, "replace" if marked else "strict")
        except ValueError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{path}, line {line}: this is not {known} text. Change or leave out --encoding"
            ) from None
    else:
        text = _decode(data, _wide_encoding(data) or "utf-8", "replace")
        if "\ufffd" in text and _is_legacy(text) and not _wide_encoding(data):
            guessed = _code_page(data)
            text = _decode(data, guessed, "replace")
    # A power cut leaves zeros at the end of a file, and DOS programs leave Ctrl-Z.
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    head = text[:_SNIFFED]
    if len(_CONTROL.findall(head)) > len(head) / 50:
        raise InputError(f"{path}: this is a binary file, not text")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, guessed


def _decode(data: bytes, encoding: str, errors: str) -> str:
    """Leaves out a last character that was cut in half."""
    return codecs.getincrementaldecoder(encoding)(errors).decode(data)


def _wide_encoding(data: bytes) -> str | None:
    """In UTF-16, every other byte of digits and Latin letters is zero."""
    head = data[:_SNIFFED].rstrip(b"\x00")
    even = head[0::2].count(0)
    odd = head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_legacy(as_utf8: str) -> bool:
    """False for UTF-8 with a few damaged bytes."""
    not_ascii = len(as_utf8) - len(as_utf8.encode("ascii", "ignore"))
    return as_utf8.count("\ufffd") > not_ascii / 2


def _code_page(data: bytes) -> str:
    lines = [line for line in data[: 16 * _SNIFFED].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:200])
    for sign, name in _DEGREE_SIGNS:
        if re.search(sign, sample) and "\ufffd" not in sample.decode(name, "replace"):
            return name
    if not re.search(rb"[\x80-\xff]{3}|([\x81-\x9f][\x40-\xfc]){2}", sample):
        return "cp1252"  # single accents and signs among Latin letters
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else "cp1252"
