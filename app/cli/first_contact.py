"""What `heatbench check` does."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ...drivers.links import TRACE
from ..engine.analysers.fluid import bond_line
from ..engine.instruments.checking import DeviceCheck, try_devices
from ..engine.instruments.hardware import check_rig_connects, check_wiring
from ..engine.instruments.simulation import check_plan_simulates, check_rig_simulates
from ..errors import InputError
from ..record.layout import to_json
from ..results.words import printable
from ..rig.forecast import PlanForecast, forecast
from ..rig.limit_warnings import limit_warnings
from ..rig.loading import Source, load_plan, load_rig
from ..rig.rig import Rig

# The keys of `check --json`, which scripts rely on, and the forecast's field behind each.
_FORECAST_KEYS = {
    "least_s": "min_s",
    "most_s": "max_s",
    "least_bytes": "min_bytes",
    "most_bytes": "max_bytes",
}


def check_bench(
    rig_name: str, plan_name: str | None, trace: Path | None, *, simulate: bool, as_json: bool
) -> int:
    """Returns the exit status."""
    rig_file = Source.find("rig", rig_name)
    rig = load_rig(rig_file)
    with rig_file.checking():
        _check_file(rig, simulate=simulate)
        bond = bond_line(rig)
    plan = _plan_outlook(plan_name, rig, simulate=simulate) if plan_name else None
    with _tracing(trace) if trace else nullcontext():
        findings = try_devices(rig, simulate=simulate)
    report = {
        "ok": all(finding.sound for finding in findings.values()),
        "simulated": simulate or rig.emulated,
        "devices": {name: asdict(finding) for name, finding in findings.items()},
        "fluid": bond and {"text": bond[0], "warning": bond[1]},
        "limit_warnings": [each._asdict() for each in limit_warnings(rig)],
        "plan": plan,
    }
    if as_json:
        print(to_json(report, indent=2))
    else:
        print(*map(printable, _lines(report, findings)), sep="\n")
    return 0 if report["ok"] else 1


def _check_file(rig: Rig, *, simulate: bool) -> None:
    if not simulate:
        return check_rig_connects(rig)
    check_rig_simulates(rig)
    for name in [name for name, device in rig.devices.items() if device.driver]:
        check_wiring(rig, name)


def _plan_outlook(name: str, rig: Rig, *, simulate: bool) -> dict[str, Any]:
    source = Source.find("plan", name)
    plan, steps = load_plan(source, rig)
    if simulate:
        with source.checking():
            check_plan_simulates(plan, rig)
    about = {"name": plan.name or source.path.stem, "steps": len(steps)}
    need = forecast(rig, steps)
    return about | {key: getattr(need, field) for key, field in _FORECAST_KEYS.items()}


@contextmanager
def _tracing(path: Path) -> Iterator[None]:
    try:
        handler = logging.FileHandler(path, encoding="utf-8")
    except OSError as error:
        raise InputError(f"--trace: {path} cannot be written: {error.strerror}") from None
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    TRACE.addHandler(handler)
    TRACE.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        TRACE.setLevel(logging.NOTSET)
        TRACE.removeHandler(handler)
        handler.close()


def _lines(report: dict[str, Any], findings: dict[str, DeviceCheck]) -> Iterator[str]:
    if report["simulated"]:
        yield from ("These instruments and their readings are SIMULATED.", "")
    for name, finding in findings.items():
        yield from (*_device_lines(name, finding), "")
    if fluid := report["fluid"]:
        yield f"warning: {fluid['text']}" if fluid["warning"] else fluid["text"]
    for warning in report["limit_warnings"]:
        yield f"warning: {warning['text']}"
    if plan := report["plan"]:
        need = PlanForecast(**{field: plan[key] for key, field in _FORECAST_KEYS.items()})
        yield f"{plan['name']}: the plan is valid, and takes {need.length} and {need.size}"
    failed = ", ".join(name for name, finding in findings.items() if not finding.sound)
    yield f"{f'FAILED: {failed}' if failed else 'Every device answers'}. Nothing was switched on."


def _device_lines(name: str, finding: DeviceCheck) -> Iterator[str]:
    where = f" at {finding.address}" if finding.address else ""
    rate = f", {finding.rate_hz:.4g} Hz" if finding.rate_hz else ""
    yield f"{name}{where}: {finding.identity or 'not connected'}{rate}"
    width = max(map(len, finding.channels), default=0)
    for channel, reading in finding.channels.items():
        if reading["value"] is None:
            yield f"  {channel:<{width}}  {(reading['fault'] or '').upper() or 'nothing typed yet'}"
        else:
            yield f"  {channel:<{width}}  {reading['value']:>9.5g} {reading['unit']}"
    for warning in finding.warnings:
        yield f"  warning: {warning}"
    if finding.error:
        yield f"  FAILED: {finding.error}"
