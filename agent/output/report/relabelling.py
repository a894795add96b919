"""A summary and its networks under the labels that people read, and the way back."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from network_store import Network
from network_store.journal.serialisation import JsonDict
from network_store.model.equations import Side

_AS_STORED = (
    "measured",
    "settings",
    "history",
    "failed_trials",
    "failed_files",
    "steering",
    "lost_steps",
    "frontier",
    "labels",
    "unsolved_members",
)
_WITH_IDS = ("id", "reactions", "critical_reactions", "found", "missed", "unverified")
_SADDLE = "transition state "
_ID = re.compile(r"R[0-9a-f]+")
_WORD = re.compile(r"[^\s',;]+?(?=[:.]?(?:[\s',;]|$))")
_LABEL = re.compile(r"\S+ \(\S+\)(?=\s|$)|\S+")


class Labels:
    def __init__(self, labels: Mapping[str, Mapping[str, str]]):
        self._steps, self._species = labels.get("steps", {}), labels.get("species", {})
        self._ts_names = labels.get("transition_states", {})
        self._shown = {**self._steps, **self._species}
        self._stored = {label: name for name, label in self._shown.items()}
        # An id of the user's own, such as 1, may stand in a sentence for something else.
        self._words = {k: v for k, v in self._steps.items() if _ID.fullmatch(k)} | dict(
            self._species
        )

    def summary(self, summary: JsonDict) -> JsonDict:
        if not self._shown:
            return summary
        return {k: v if k in _AS_STORED else self._within(v, k) for k, v in summary.items()}

    def network(self, network: Network) -> Network:
        if not self._shown:
            return network

        def side(terms: Side) -> Side:
            return tuple((self._species.get(name, name), count) for name, count in terms)

        shown = network.blank()
        shown.extend_unchecked(
            (replace(s, name=self._species.get(n, n)) for n, s in network.species.items()),
            (
                replace(
                    step,
                    id=self._steps.get(id, id),
                    reactants=side(step.reactants),
                    products=side(step.products),
                )
                for id, step in network.reactions.items()
            ),
        )
        return shown

    def stored(self, cell: object) -> object:
        """For the numbers behind a figure, which programs read."""
        if not isinstance(cell, str) or not self._stored:
            return cell
        return self._stored.get(cell) or _LABEL.sub(lambda w: self._stored.get(w[0], w[0]), cell)

    def table(
        self, header: Sequence[str], rows: Iterable[Sequence[object]]
    ) -> tuple[list[str], list[list[object]]]:
        """Return a figure's numbers under the stored names, with those of transition states."""
        by_label = {self._steps.get(id, id): name for id, name in self._ts_names.items()}
        named = [
            (row, [by_label[c] for c in row if isinstance(c, str) and c in by_label])
            for row in rows
        ]
        more = any(names for _, names in named)
        stored = [[*map(self.stored, row), *[*names, None][:more]] for row, names in named]
        return [*header, *["transition state"] * more], stored

    def _within(self, value: Any, key: str) -> Any:
        if isinstance(value, str) and key in _WITH_IDS:
            return self._steps.get(value, value)
        if (
            isinstance(value, str)
            and value.startswith(_SADDLE)
            and value[len(_SADDLE) :] in self._steps
        ):
            return _SADDLE + self._steps[value[len(_SADDLE) :]]
        if isinstance(value, str):
            return _WORD.sub(lambda word: self._words.get(word[0], word[0]), value)
        if isinstance(value, dict):
            renamed = self._steps if key == "flux" else {}
            is_a_saddle = value.get("kind") == "transition state"
            return {
                renamed.get(k, k): self._within(v, "id" if is_a_saddle and k == "name" else k)
                for k, v in value.items()
            }
        return [self._within(each, key) for each in value] if isinstance(value, list) else value
