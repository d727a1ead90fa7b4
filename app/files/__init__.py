"""Reads other people's files: logs as delimited text or workbooks, and plain text."""

from .joining import read_logs
from .model import Column, Log, ReadOptions
from .names import find_column
from .reader import read_log
from .roles import Roles, guess_roles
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
