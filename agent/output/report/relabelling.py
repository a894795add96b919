"""A summary and its networks under the labels that people read, and the way back."""

import re
from collections.abc import Mapping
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
_WORD = re.compile(r"[^\s',;]+?(?=[:.]?(?:[\s',;]|$))")
_LABEL = re.compile(r"\S+ \(\S+\)(?=\s|$)|\S+")


class Labels:
    def __init__(self, labels: Mapping[str, Mapping[str, str]]):
        self._steps, self._species = labels.get("steps", {}), labels.get("species", {})
        self._shown = {**self._steps, **self._species}
        self._stored = {label: name for name, label in self._shown.items()}

    def summary(self, summary: JsonDict) -> JsonDict:
        if not self._shown:
            return summary
        return {k: v if k in _AS_STORED else self._within(v) for k, v in summary.items()}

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
        return _LABEL.sub(lambda word: self._stored.get(word[0], word[0]), cell)

    def _within(self, value: Any) -> Any:
        if isinstance(value, str):
            return _WORD.sub(lambda word: self._shown.get(word[0], word[0]), value)
        if isinstance(value, dict):
            return {self._steps.get(key, key): self._within(each) for key, each in value.items()}
        return [*map(self._within, value)] if isinstance(value, list) else value
