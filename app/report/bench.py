"""The rig as it was used: instruments, channels, calibrations and the files behind them."""

from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import Any

from ..export.tables import describe_channel
from ..record.contents import RunSnapshot
from ..results.words import figure
from .blocks import Block, Facts, Listing, Table, table_of
from .overview import file_name

_POWERS = ("", " x", *(f" x{digit}" for digit in "²³⁴⁵⁶⁷⁸⁹"))


def bench(run: RunSnapshot) -> Iterator[Block | None]:
    """The section on the rig."""
    yield _instruments(run)
    yield _channels(run)
    yield _calibrations(run.about.get("calibrations", []))
    yield _tubes(run)
    for title, key in (("Rig file", "rig_toml"), ("Plan file", "plan_toml")):
        if text := run.about.get(key):
            yield Listing(title, text)
    for each in run.about.get("calibrations", []):
        yield Listing(f"Calibration {file_name(each['file'])}", each["toml"])


def _instruments(run: RunSnapshot) -> Table | None:
    devices = run.rig.devices
    identities = run.about.get("identities", {})

    def said(name: str, key: str) -> Any:
        return identities.get(name, {}).get(key)

    columns = {
        "Device": str,
        "Kind": lambda name: devices[name].kind,
        "Identity": lambda name: said(name, "identity"),
        "Rate (Hz)": lambda name: figure(said(name, "rate_hz") or devices[name].rate_hz, ".3g"),
    }
    return table_of("Instruments.", list(devices), columns, ("Device", "Kind", "Identity"))


def _channels(run: RunSnapshot) -> Table | None:
    """Channels that differ only in name share a row."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for name in run.places:
        each = describe_channel(run, name)
        source = each["formula"] or _polynomial(each["calibration"])
        cells = (
            each["role"],
            each["device"] or "derived",
            each["unit"],
            _uncertainty(each),
            source,
        )
        alike.setdefault(cells, []).append(name)
    headings = ("Channels", "Role", "Device", "Unit", "Uncertainty", "Calibration or formula")
    rows = [dict(zip(headings, (", ".join(n), *c), strict=True)) for c, n in alike.items()]
    calibrated = any(each.calibration != [0.0, 1.0] for each in run.rig.channels.values())
    note = "x is the reading as the instrument gave it." if calibrated else ""
    columns = {heading: itemgetter(heading) for heading in headings}
    return table_of("Channels.", rows, columns, headings, note)


def _polynomial(coefficients: Sequence[float]) -> str:
    terms = [f"{value:.7g}{_POWERS[n]}" for n, value in enumerate(coefficients) if value]
    text = " + ".join(term.removeprefix("1 ") for term in terms).replace("+ -", "− ")
    return "" if text == "x" else text or "0"


def _uncertainty(channel: dict[str, Any]) -> str:
    parts = ((channel["uncertainty"], channel["unit"]), (channel["uncertainty_percent"], "%"))
    stated = [f"{value:.3g} {unit}".strip() for value, unit in parts if value is not None]
    return f"± {' + '.join(stated)}" if stated else ""


def _tubes(run: RunSnapshot) -> Facts | None:
    """What the heat flux was worked out from."""
    seen = run.rig.infrared
    if not seen:
        return None
    wall = seen.wall
    sensors = ", ".join(run.rig.with_role("ambient")) if seen.ambient_c is None else ""
    diameters_mm = f"{1e3 * wall.inner_diameter_m:g} and {1e3 * wall.outer_diameter_m:g}"
    return Facts(
        [
            ("Tubes in view", f"{len(seen.tubes)}, over {1e3 * seen.length_m:g} mm"),
            ("Diameters", f"{diameters_mm} mm"),
            ("Wall conductivity", f"{wall.conductivity_w_per_m_k:g} W/m K"),
            ("Wall density", f"{wall.density_kg_per_m3:g} kg/m³"),
            ("Wall specific heat", f"{wall.specific_heat_j_per_kg_k:g} J/kg K"),
            ("Resistance to the room", f"{wall.ambient_resistance_m2_k_per_w:g} m² K/W"),
            ("Room", f"read by {sensors}" if sensors else f"{run.rig.flux_room_c():g} °C"),
        ]
    )


def _calibrations(calibrations: list[dict[str, Any]]) -> Table | None:
    columns = {
        "File": lambda each: file_name(each["file"]),
        "Kind": lambda each: each["kind"] + (" (SIMULATED)" if each.get("simulated") else ""),
        "Made": lambda each: str(each.get("made") or "")[:10],
        "Reference": lambda each: each.get("reference") or "",
        "Channels": lambda each: ", ".join(each["channels"]),
    }
    return table_of("Calibrations, in the order applied.", calibrations, columns, columns)
