"""Bytes to text, as editors and spreadsheets on any system save it."""

import codecs
import re
from pathlib import Path

from network_store.errors import InputError
from network_store.formats.common.diagnostics import Diagnostics
from network_store.formats.common.limits import read_limited

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, diagnostics: Diagnostics, encoding: str | None = None) -> str:
    """`encoding` is for a file that is neither marked nor UTF-8."""
    return decode(read_limited(path), path, diagnostics, encoding)


def decode(data: bytes, path: Path, diagnostics: Diagnostics, encoding: str | None = None) -> str:
    try:
        text = data.decode(_evident_encoding(data) or encoding or "cp1252")
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'; try cp1252 or cp1253") from None
    except ValueError:
        text = "\0"
    if "\0" in text:
        raise InputError(
            f"{path}: not text in a known encoding; save it as UTF-8 or give --encoding"
        )
    if not _evident_encoding(data) and not encoding:
        word = next(word for word in re.split(r"[,;\t\r\n ]", text) if not word.isascii())
        diagnostics.warn(
            f"{path} is not UTF-8 and was read as Windows-1252, which gives '{word[:40]}'; "
            "if that is wrong, save it as UTF-8 or give --encoding"
        )
    return text.lstrip("\ufeff").rstrip("\x1a")


def _evident_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    start = data[:400]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"
