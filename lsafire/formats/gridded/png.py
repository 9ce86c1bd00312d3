"""Pictures of a field in a few flat colours, and their legends."""

import io
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFont
from PIL.PngImagePlugin import PngInfo

from lsafire.model.arrays import Floats


@dataclass(frozen=True)
class Swatch:
    """The colour of the values above the swatch before, up to and including `up_to`."""

    up_to: float
    colour: str
    label: str


@dataclass(frozen=True)
class Legend:
    title: str
    swatches: tuple[Swatch, ...]


def encode(
    values: Floats, legend: Legend, attributes: Mapping[str, str], background: str | None = None
) -> bytes:
    """Where there is no value, the picture has the background's colour, or is transparent."""
    limits = [each.up_to for each in legend.swatches]
    # NaN sorts after every limit, and so takes the palette's last entry.
    image = Image.fromarray(np.searchsorted(limits, values).astype(np.uint8))
    colours = [*(each.colour for each in legend.swatches), background or "#ffffff"]
    image.putpalette([part for colour in colours for part in ImageColor.getrgb(colour)])
    if background is None:
        image.info["transparency"] = len(limits)
    return _saved(image, attributes)


def encode_legend(legend: Legend) -> bytes:
    font, margin, line = ImageFont.load_default(14), 10, 22
    label_left = margin + 30
    width = max(
        margin + font.getlength(legend.title),
        *(label_left + font.getlength(each.label) for each in legend.swatches),
    )
    size = (round(width) + margin, 2 * margin + line * (len(legend.swatches) + 1))
    image = Image.new("RGB", size, "white")
    pen = ImageDraw.Draw(image)
    pen.text((margin, margin), legend.title, "black", font)
    for row, swatch in enumerate(legend.swatches, start=1):
        top = margin + row * line + 2
        pen.rectangle((margin, top, label_left - 8, top + line - 5), swatch.colour, "#666666")
        pen.text((label_left, top), swatch.label, "black", font)
    return _saved(image, {"title": legend.title})


def _saved(image: Image.Image, attributes: Mapping[str, str]) -> bytes:
    text = PngInfo()
    for name, value in attributes.items():
        text.add_text(name.capitalize(), value)
    file = io.BytesIO()
    image.save(file, "PNG", pnginfo=text, compress_level=3)
    return file.getvalue()
