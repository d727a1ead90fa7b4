"""Turns what other people's parsers raise and log into messages."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import InputError


@contextmanager
def refusing_damage(path: Path, what: str) -> Iterator[None]:
    """Turns whatever a parser raises into the message that the file is damaged."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # a panic in Rust is not an Exception
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(f"{path}: the {what} is damaged or incomplete ({cause})") from None


@contextmanager
def complaints_of(*loggers: str) -> Iterator[list[str]]:
    """Collects what a library would print on the terminal."""
    said: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        said.append(record.getMessage())
        return False

    for name in loggers:
        logging.getLogger(name).addFilter(keep)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield said
    finally:
        for name in loggers:
            logging.getLogger(name).removeFilter(keep)
