"""The result of `simulate`, with its tables and plots."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from network_store.errors import InputError, suggestion
from network_store.html_tables import data_frame, html_table
from network_store.intervals import interval
from network_store.model.network import Floats

_DRAWN = 8  # species in the default plot
_PROBABILITY = 0.9


class UnknownSpecies(InputError, KeyError):
    __str__ = InputError.__str__


@dataclass(frozen=True)
class Simulation:
    """`concentrations` is [member, time, species] in mol/L. Member 0 is the nominal one.

    A member that could not be solved is NaN throughout, and `failures` gives its name and why.
    """

    species: tuple[str, ...]
    members: tuple[str, ...]
    times: Floats
    concentrations: Floats
    failures: dict[str, str]

    def __getitem__(self, name: str) -> Floats:
        """Return the concentration of one species, as [member, time]."""
        if name not in self.species:
            hint = suggestion(str(name), self.species) or "; a result is indexed by name"
            raise UnknownSpecies(f"unknown species {name!r}{hint}")
        return self.concentrations[:, :, self.species.index(name)]

    def __contains__(self, name: object) -> bool:
        return name in self.species

    def to_frame(self) -> Any:
        """Return a pandas DataFrame, indexed by member and time, with a column for each species."""
        keys = {
            "member": np.repeat(self.members, len(self.times)),
            "time": np.tile(self.times, len(self.members)),
        }
        values = self.concentrations.reshape(-1, len(self.species))
        index = data_frame(keys).set_index(list(keys)).index
        return data_frame(values, index=index, columns=list(self.species))

    def plot(self, species: str | Sequence[str] | None = None, *, ax: Any = None) -> Any:
        """Plot nominal lines with 90 % bands, by default of the species that change most.

        Returns the Matplotlib axes.
        """
        chosen = self._by_largest_change()[:_DRAWN] if species is None else species
        names = [chosen] if isinstance(chosen, str) else list(chosen)
        order = self.times.argsort(kind="stable")
        curves = [self[name][:, order] for name in names]
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        times, lines = self.times[order], []
        for values in curves:
            lines += ax.plot(times, values[0], marker="o" if len(times) < 20 else None, ms=3)
            if len(values) > 1:
                colour = lines[-1].get_color()
                ax.fill_between(times, *_band(values), color=colour, alpha=0.15, lw=0)
        later = times[times > 0]
        is_geometric = len(later) > 2 and np.median(later) < 0.05 * later[-1]
        ax.set(xlabel="Time, s", ylabel="Concentration, mol/L")
        ax.set_xscale("log" if is_geometric else "linear")
        for text in ax.legend(lines, names, frameon=False).get_texts():
            text.set_parse_math(False)
        return ax

    def _repr_html_(self) -> str:
        from matplotlib.figure import Figure

        figure, picture = Figure((6, 3.2), layout="constrained"), io.BytesIO()
        self.plot(ax=figure.subplots())
        figure.savefig(picture, format="png", dpi=150)
        last, names = int(self.times.argmax()), self._by_largest_change()
        header = ["species", f"mol/L at {self.times[last]:g} s", "90 % from", "to"]
        rows = ([n, self[n][0, last], *map(float, _band(self[n][:, last]))] for n in names)
        shown = 4 if len(self.members) > 1 else 2
        table = html_table(header[:shown], (row[:shown] for row in rows), len(names))
        address = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
        lost = f"<p>Members that were not solved: {len(self.failures)}</p>" * bool(self.failures)
        return f'<img src="{address}" width="600" alt="Concentrations over time">{table}{lost}'

    def _by_largest_change(self) -> list[str]:
        change = np.nan_to_num(np.ptp(self.concentrations, axis=1)).max(axis=0)
        return [self.species[index] for index in np.argsort(-change, kind="stable")]


def _band(values: Floats) -> tuple[Floats, Floats]:
    solved = values[~np.isnan(values.reshape(len(values), -1)[:, 0])]
    return interval(solved if len(solved) else values, _PROBABILITY)
