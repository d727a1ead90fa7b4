"""Takes column names apart, keeps them unique and looks them up."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

from ...errors import InputError
from ..model import Column
from .units import TIME_UNITS, known_unit, split_unit

_TIME_WORDS = re.compile(
    r"\b(\w*time|timestamps?|elapsed|\w*zeit|zeitstempel|temps|tiempo|tempo|tijd|tid|czas|aika"
    r"|heure|hora|date|datum|fecha|epoch|unix|clock|duration|время)\b|時間|时间|時刻|日時|日期|시간"
)
_NOT_THE_TIME = re.compile(r"\b(constant|step|delta|interval|period|remaining|left|zone|diff)\b")


def words(name: str) -> list[str]:
    """The words and numbers of a name without its unit: "evapT1 (K)" gives evap, t and 1."""
    stem = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_unit(name)[0])
    plain = unicodedata.normalize("NFKC", stem).casefold().translate(_ACCENTS)
    return re.findall(r"\d+|[^\W\d_]+", plain)


_ACCENTS = str.maketrans("áàâäãéèêëíìîïóòôöõúùûüçñ", "aaaaaeeeeiiiiooooouuuucn")


def names_time(name: str, unit: str = "") -> bool:
    """Whether a column of this name can be the time."""
    unit = unit or split_unit(name)[1]
    spelled = " ".join(words(name))
    if _NOT_THE_TIME.search(spelled) or spelled == "dt":
        return False
    if known_unit(unit):
        return unit in TIME_UNITS
    return bool(_TIME_WORDS.search(spelled)) or name == "t" or known_unit(name) in TIME_UNITS


def unique(names: Sequence[str]) -> list[str]:
    """The names, with repeats made "name #2", "name #3" and so on."""
    taken = set(names)
    counts = dict[str, int]()
    result = []
    for name in names:
        candidate = name
        while name in counts and candidate in taken:
            counts[name] += 1
            candidate = f"{name} #{counts[name]}"
        counts.setdefault(name, 1)
        taken.add(candidate)
        result.append(candidate)
    return result


def as_written(name: str) -> str:
    """A name without what was added to make it unique: a count, or the name of its file."""
    return re.sub(r"( @\S.*| #\d+)$", "", name)


def find_column(columns: Sequence[Column], name: str) -> Column:
    """The column of this name; case, spaces and the unit may differ if only one then fits."""
    return columns[find_name([column.name for column in columns], name)]


def find_name(names: Sequence[str], name: str, what: str = "column", place: str = "") -> int:
    """The index of the one name that fits. An error starts with `place`, and speaks of a `what`."""
    if name in names:
        return names.index(name)
    whole = [_fold(candidate) for candidate in names]
    parts = [split_unit(candidate) for candidate in names]
    stem, unit = split_unit(name.strip())
    same_stem = [
        n
        for n, (its_stem, its_unit) in enumerate(parts)
        if _fold(its_stem) == _fold(stem) and (unit == its_unit or not (unit and its_unit))
    ]
    fits = [n for n, folded in enumerate(whole) if folded == _fold(name)] or same_stem
    if len(fits) == 1:
        return fits[0]
    if fits:
        raise InputError(
            f'{place}"{name}" fits several {what}s: {listed([names[n] for n in fits])}'
        )
    by_stem = {_fold(part[0]): full for part, full in zip(parts, names, strict=True)}
    if close := difflib.get_close_matches(_fold(stem), by_stem, n=1):
        raise InputError(f'{place}no {what} "{name}". Did you mean "{by_stem[close[0]]}"?')
    raise InputError(f'{place}no {what} "{name}". The {what}s are {listed(names)}')


def listed(names: Sequence[str], limit: int = 20) -> str:
    """The first names in quotes, for a message."""
    more = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(f'"{name[:60]}"' for name in names[:limit]) + more


def _fold(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())
