import io

import numpy as np
import pytest
from PIL import Image

from agent.output.report.drawing.png import encode_png


def test_pillow_reads_the_pixels_and_the_resolution():
    pixels = np.random.default_rng(0).integers(256, size=(7, 5, 4), dtype=np.uint8)
    content = encode_png(pixels, 300)
    Image.open(io.BytesIO(content)).verify()
    image = Image.open(io.BytesIO(content))
    assert (np.asarray(image) == pixels).all()
    assert image.info["dpi"] == pytest.approx((300, 300), abs=0.02)
