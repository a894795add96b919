"""Tables for a notebook to show."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice
from typing import Any, NamedTuple

from network_store.errors import InputError

_SHOWN = 25  # rows


class EstimateRow(NamedTuple):
    quantity: str
    of: str | None  # a species, or the id of a reaction
    unit: str
    nominal: float | None
    low: float | None
    high: float | None


class EstimateTable:
    """A result that is a list of quantities, each with its interval."""

    def _rows(self) -> Iterable[EstimateRow]:
        raise NotImplementedError

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with a row for each quantity. Shares are fractions of 1."""
        return data_frame(list(self._rows()), columns=EstimateRow._fields)

    def _repr_html_(self) -> str:
        rows = list(self._rows())
        return html_table(EstimateRow._fields, rows, len(rows), shown=4 * _SHOWN)


def html_table(header: Sequence[str], rows: Any, count: int, shown: int = _SHOWN) -> str:
    """The first of `count` rows."""

    def line(cells: Sequence[object], tag: str) -> str:
        texts = (f"{c:.4g}" if isinstance(c, float) else "" if c is None else str(c) for c in cells)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    body = "".join(line(row, "td") for row in islice(rows, shown))
    more = f"<p>and {count - shown} more</p>" if count > shown else ""
    return f"<table><thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table>{more}"


def data_frame(*arguments: Any, **keywords: Any) -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError("a DataFrame needs pandas: pip install pandas") from None
    return pandas.DataFrame(*arguments, **keywords)
