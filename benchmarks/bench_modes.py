"""Working modes: idle pipes, and the authors' own labels (Pagliarini 2021, tables 3 and 4)."""

import csv
import sys
from pathlib import Path

import numpy as np
from table import print_table

from heatbench.analysis.flux import wall_flux
from heatbench.analysis.modes import Mode, classify, measure_activity, region

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))
from support.walls import AMBIENT_C, WALL, idle  # noqa: E402

LABELS = ROOT.parent / "shared" / "papers" / "pagliarini-2021-modes.csv"
SEEDS = 100


def as_printed(mean_percent: float, std_percent: float) -> Mode:
    """The paper sets no border between start-up and intermittent, so ours is used there."""
    if mean_percent < 20 and std_percent < 10:
        return Mode.CONDUCTION
    if 70 <= mean_percent <= 100 and std_percent < 15:
        return Mode.FULL_ACTIVATION
    return Mode.START_UP if mean_percent < 40 else Mode.INTERMITTENT


def idle_pipes() -> None:
    ours = published = 0
    for seed, noise_k in enumerate(np.linspace(0.04, 0.2, SEEDS)):
        time_s, wall_c = idle(noise_k, seed, mean_c=(22, 25, 35, 50)[seed % 4])
        ours += (
            classify(measure_activity(wall_flux(time_s, wall_c, WALL, AMBIENT_C))) == "conduction"
        )
        # All tubes of an idle pipe are alike, and the published filter is slow: two will do.
        paper = measure_activity(
            wall_flux(time_s, wall_c[:2], WALL, AMBIENT_C, method="pagliarini")
        )
        published += as_printed(paper.cv_mean_percent, paper.cv_std_percent) == "conduction"
    headings = ("idle pipes, 0.04 to 0.2 K of noise", "heatbench", "published filter and limits")
    print_table(headings, [(f"called conduction, of {SEEDS}", ours, published)])


def authors_labels() -> None:
    if not LABELS.is_file():
        print("The paper's table is not in ../shared/papers, so its labels are not compared.")
        return
    with LABELS.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    published, misses = 0, []
    for row in rows:
        cv = float(row["cv_mean_percent"]), float(row["cv_std_percent"])
        published += as_printed(*cv) == row["mode"]
        if region(*cv) != row["mode"]:
            case = f"{row['orientation']}, {row['condenser_c']} °C, {row['load_w']} W"
            misses.append((case, *cv, row["mode"], region(*cv)))
    counts = (f"rows that agree, of {len(rows)}", len(rows) - len(misses), published)
    print_table(("the authors' labels", "heatbench", "published limits"), [counts])
    print_table(("miss", "cv mean (%)", "cv spread (%)", "authors", "heatbench"), misses)


if __name__ == "__main__":
    idle_pipes()
    authors_labels()
