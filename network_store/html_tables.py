"""Tables for a notebook to show."""

from collections.abc import Sequence
from html import escape
from itertools import islice
from typing import Any

from network_store.errors import InputError

_SHOWN = 25  # rows


def html_table(header: Sequence[str], rows: Any, count: int) -> str:
    """The first of `count` rows."""

    def line(cells: Sequence[object], tag: str) -> str:
        texts = (f"{c:.4g}" if isinstance(c, float) else "" if c is None else str(c) for c in cells)
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    body = "".join(line(row, "td") for row in islice(rows, _SHOWN))
    more = f"<p>and {count - _SHOWN} more</p>" if count > _SHOWN else ""
    return f"<table><thead>{line(header, 'th')}</thead><tbody>{body}</tbody></table>{more}"


def data_frame(*arguments: Any, **keywords: Any) -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError("a DataFrame needs pandas: pip install pandas") from None
    return pandas.DataFrame(*arguments, **keywords)
