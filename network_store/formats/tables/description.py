"""What kinscout notes beside a network that it writes, in every format that it reads back."""

import json
from dataclasses import dataclass

from network_store.errors import InputError
from network_store.formats.common.options import check_temperature
from network_store.formats.tables.draft import Draft
from network_store.network import Network

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Description:
    temperature: float | None
    corrections: frozenset[str]
    notes: tuple[str, ...]

    @classmethod
    def parse(cls, text: str, source: object) -> "Description":
        try:
            values = dict(json.loads(text))
            version = int(values["format_version"])
            if version <= FORMAT_VERSION:
                check_temperature(values.get("temperature"))
                corrections = frozenset(map(str, values.get("corrections", ())))
                notes = tuple(map(str, values.get("notes", ())))
                return cls(values.get("temperature"), corrections, notes)
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            raise InputError(
                f"{source}: needs a format_version, and a temperature that is positive or null"
            ) from None
        raise InputError(f"{source}: format version {version} needs a newer kinscout")

    def apply_to(self, draft: Draft) -> None:
        draft.network.temperature = self.temperature
        draft.network.corrections = self.corrections
        draft.network.notes = self.notes
        draft.machine_written = True


def describe(network: Network) -> str:
    return json.dumps(
        {
            "format_version": FORMAT_VERSION,
            "temperature": network.temperature and float(network.temperature),
            "corrections": sorted(network.corrections),
            "notes": list(network.notes),
        }
    )
