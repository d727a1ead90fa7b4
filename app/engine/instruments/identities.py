"""Which instrument stands behind each device, so that another at its address is left alone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ....drivers.protocols import DeviceError, Identity
from ...rig.rig import Rig


class KnownIdentity:
    """The instrument that a device was when its run first reached it."""

    def __init__(self, identity: Identity | None = None) -> None:
        self.identity = identity

    def check(self, found: Identity) -> None:
        """Raises `DeviceError` for any other instrument."""
        if self.identity and not self.identity.matches(found):
            raise DeviceError(
                f"another instrument answers at its address, and is left alone: {_named(found)}, "
                f"where the run began with {_named(self.identity)}"
            )

    def learn(self, found: Identity) -> None:
        """Checks what a device says on opening, and remembers it if it is the first."""
        self.check(found)
        first = self.identity or found
        self.identity = replace(first, serials={**found.serials, **first.serials})


def known_identities(rig: Rig, stored: Mapping[str, Any]) -> dict[str, KnownIdentity]:
    """Each device's `KnownIdentity`, from the form in which a run stores them."""
    known = {name: KnownIdentity() for name in rig.devices}
    for name in stored.keys() & known.keys():
        if rig.devices[name].kind != "manual":
            each = stored[name]
            known[name].identity = Identity(
                each["identity"], each["rate_hz"], serials=each.get("serials", {})
            )
    return known


def stored_identities(known: Mapping[str, KnownIdentity]) -> dict[str, Any]:
    """The identities in the form in which a run stores them, and hands them to its guard."""
    found = {name: each.identity for name, each in known.items() if each.identity}
    return {
        name: {"identity": each.text, "rate_hz": each.rate_hz, "serials": each.serials}
        for name, each in found.items()
    }


def _named(identity: Identity) -> str:
    unsaid = [serial for serial in identity.serials.values() if serial not in identity.text]
    return f'"{identity.text}"' + (f" (serial {', '.join(unsaid)})" if unsaid else "")
