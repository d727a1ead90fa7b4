"""Whatever files a user hands over together: logs, an infrared recording, or both."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .infrared import Footage, InfraredOptions, open_footage, split_infrared
from .logs.joining import read_logs
from .model import Column, Log, ReadOptions


@dataclass(frozen=True)
class InputFiles:
    """The logs and the infrared recording that were given together."""

    logs: list[Log]
    footage: Footage | None

    @property
    def columns(self) -> list[Column]:
        return [column for log in self.logs for column in log.columns]

    @property
    def warnings(self) -> list[str]:
        parts = [*self.logs, *filter(None, [self.footage])]
        return list(dict.fromkeys(warning for part in parts for warning in part.warnings))


def read_inputs(
    paths: Sequence[Path], options: ReadOptions, infrared: InfraredOptions
) -> InputFiles:
    """Reads logs and frames. A table with no names is a log if the options say how it is timed."""
    frames, logs = split_infrared(paths, text_is_log=bool(options.time or options.interval_s))
    read = read_logs(logs, options) if logs else []
    return InputFiles(read, open_footage(frames, infrared) if frames else None)
