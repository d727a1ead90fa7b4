"""Reads other people's files: logs as delimited text or workbooks, and plain text."""

from .columns.names import find_column
from .columns.roles import Roles, guess_roles
from .logs.joining import read_logs
from .logs.reader import read_log
from .model import Column, Log, ReadOptions
from .text import read_text

__all__ = [
    "Column",
    "Log",
    "ReadOptions",
    "Roles",
    "find_column",
    "guess_roles",
    "read_log",
    "read_logs",
    "read_text",
]
