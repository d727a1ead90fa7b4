"""Sets heatbench up in .venv beside this file, and runs it.

    python run.py demo      a simulated bench in the window
    python run.py test      the tests; further arguments go to pytest
    python run.py lint      style, types and import layers
    python run.py bench     the benchmarks
    python run.py ...       any heatbench command

It uses the standard library alone, and parses on old Pythons so that it can say what it needs.
"""

import ctypes
import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")
SOURCES = ("analysis", "app", "config", "drivers", "root")
# It links each file into build/, where editors and type checkers can follow the package.
STRICT = ("--config-settings", "editable_mode=strict")

# What Qt's wheels expect of Linux: the library, and its package for apt and for dnf.
QT_LIBRARIES = [
    ("libEGL.so.1", "libegl1", "libglvnd-egl"),
    ("libGL.so.1", "libgl1", "libglvnd-glx"),
    ("libglib-2.0.so.0", "libglib2.0-0", "glib2"),
    ("libfontconfig.so.1", "fontconfig", "fontconfig"),
    ("libdbus-1.so.3", "libdbus-1-3", "dbus-libs"),
    ("libxkbcommon.so.0", "libxkbcommon0", "libxkbcommon"),
]
X11_LIBRARIES = [
    ("libxkbcommon-x11.so.0", "libxkbcommon-x11-0", "libxkbcommon-x11"),
    ("libX11-xcb.so.1", "libx11-xcb1", "libX11-xcb"),
    ("libxcb-cursor.so.0", "libxcb-cursor0", "xcb-util-cursor"),
    ("libxcb-icccm.so.4", "libxcb-icccm4", "xcb-util-wm"),
    ("libxcb-keysyms.so.1", "libxcb-keysyms1", "xcb-util-keysyms"),
    ("libxcb-randr.so.0", "libxcb-randr0", "libxcb"),
    ("libxcb-shape.so.0", "libxcb-shape0", "libxcb"),
    ("libxcb-sync.so.1", "libxcb-sync1", "libxcb"),
    ("libxcb-xfixes.so.0", "libxcb-xfixes0", "libxcb"),
]


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def quietly(*command: object) -> bool:
    """Set-up never writes to standard output, which may be carrying JSON."""
    return subprocess.call([str(word) for word in command], stdout=sys.stderr, cwd=ROOT) == 0


def source_listing() -> str:
    """What the links of a strict install depend on. Windows's hard links outlive an update."""
    files = (path for name in SOURCES for path in (ROOT / name).rglob("*.*"))
    kept = sorted(path for path in files if "__pycache__" not in path.parts)
    return "".join(f"{path}{path.stat().st_ino if os.name == 'nt' else ''}" for path in kept)


def install(extra: str) -> None:
    """Does nothing unless the checkout or its requirements have changed, or `extra` is new."""
    wanted = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(wanted + os.fsencode(source_listing())).hexdigest()
    stamp = VENV / f"installed-{extra or 'base'}"
    linked = any(ROOT.glob("build/__editable__*"))
    if (
        PYTHON.exists()
        and linked
        and stamp.exists()
        and stamp.read_text(encoding="utf-8") == digest
    ):
        return
    say("Installing heatbench in .venv. This takes a minute or two, once.")
    usable = PYTHON.exists() and any(BIN.glob("pip*"))
    if not usable and not quietly(sys.executable, "-m", "venv", "--clear", VENV):
        sys.exit("Could not make .venv. On Debian or Ubuntu: sudo apt-get install python3-venv")
    pip = (PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    if not quietly(*pip, "-c", "constraints.txt", *STRICT, "-e", f".[{extra}]" if extra else "."):
        sys.exit("The installation failed: see above. It needs a connection to the package index.")
    for done in (stamp, VENV / "installed-base"):
        done.write_text(digest, encoding="utf-8")


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def provide_qt_libraries(on_screen: bool) -> None:
    wanted = QT_LIBRARIES + (X11_LIBRARIES if on_screen and os.environ.get("DISPLAY") else [])
    missing = [entry for entry in wanted if not loads(entry[0])]
    if not missing:
        return
    if shutil.which("apt-get"):
        packages = sorted({entry[1] for entry in missing})
        commands = [["apt-get", "update", "-qq"], ["apt-get", "install", "-y", "-qq", *packages]]
    elif shutil.which("dnf"):
        commands = [["dnf", "install", "-y", *sorted({entry[2] for entry in missing})]]
    else:
        sys.exit("Qt needs these system libraries: " + ", ".join(entry[0] for entry in missing))
    if os.geteuid() == 0:
        say("Installing the system libraries that Qt needs.")
        os.environ.setdefault("DEBIAN_FRONTEND", "noninteractive")
        if [quietly(*command) for command in commands][-1]:
            return
    advice = " && ".join("sudo " + " ".join(command) for command in commands)
    sys.exit(f"Qt needs some system libraries. Install them with:\n  {advice}")


def hand_over(*arguments: str) -> int:
    command = [str(PYTHON), "-P", *arguments]
    if os.name != "nt":
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the child, which must end safely
    return subprocess.call(command)


def main(arguments: list) -> int:
    if tuple(sys.version_info) < (3, 11):
        sys.exit("heatbench needs Python 3.11 or newer; this is " + sys.version.split()[0])
    command, rest = (arguments or [""])[0], arguments[1:]
    install(command if command in ("test", "lint", "bench") else "")
    windowed = command in ("", "demo", "run", "replay", "attach") and "--headless" not in rest
    display = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
    if sys.platform == "linux" and (command in ("test", "bench") or (windowed and display)):
        provide_qt_libraries(on_screen=windowed)
    if command == "lint":
        checks = (
            ["ruff", "check"],
            ["ruff", "format", "--check"],
            ["basedpyright"],
            ["lint-imports"],
        )
        return max(subprocess.call([str(BIN / tool), *words], cwd=ROOT) for tool, *words in checks)
    if command == "test":
        os.chdir(ROOT)
        return hand_over("-m", "pytest", "-n", "2", "--dist", "loadgroup", *rest)
    if command == "bench":
        return hand_over(str(ROOT / "benchmarks" / "measure.py"), *rest)
    return hand_over("-m", "heatbench.app.cli", *arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
