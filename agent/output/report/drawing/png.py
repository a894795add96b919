"""Writing a PNG file. Pillow tries five filters on each row, which takes three times as long."""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

_SIGNATURE, _RGBA, _INCH = b"\x89PNG\r\n\x1a\n", 6, 0.0254


def encode_png(pixels: NDArray[np.uint8], dpi: float) -> bytes:
    """The `pixels` are [row, column, RGBA]."""
    height, width, _ = pixels.shape
    compressor, per_metre = zlib.compressobj(1), round(dpi / _INCH)
    rows = [compressor.compress(b"\0" + row.tobytes()) for row in pixels]  # 0 means no filter.
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, _RGBA, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
        b"".join([b"IDAT", *rows, compressor.flush()]),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"".join([_SIGNATURE, *framed])
