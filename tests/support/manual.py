"""Writes the manual's pages that come from the code: python tests/support/manual.py"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def pages():
    """Each page's path, with what it should hold."""
    from support.results_page import results_page
    from support.settings_page import settings_page

    return {
        ROOT / "docs" / "settings.md": settings_page(),
        ROOT / "docs" / "result-keys.md": results_page(),
    }


if __name__ == "__main__":
    sys.path[0] = str(ROOT / "tests")
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8", newline="\n")
