"""The colours of the pictures.

The indices darken step by step, and no two classes differ by red against green alone, so that
colour-blind people can read both. The steps of an index are round numbers, not classes of danger.
"""

import math
from itertools import pairwise

from lsafire.formats.gridded.png import Legend, Swatch
from lsafire.science.gridded import Quantity

_RAMP = ("#e4f1e6", "#f6efb0", "#fad67f", "#f7ab60", "#e8794b", "#c2433f", "#7f1f45")
_STEPS = {
    "ffmc": (60, 75, 84, 88, 91, 94),
    "dmc": (10, 25, 50, 100, 150, 250),
    "dc": (50, 150, 300, 450, 600, 800),
    "isi": (2, 4, 7, 10, 15, 25),
    "bui": (15, 30, 60, 100, 150, 250),
    "fwi": (5, 10, 20, 30, 40, 50),
    "dsr": (0.5, 2, 5, 10, 20, 30),
}
_CLASSES = {
    "risk": ("#8fc9b9", "#f7cd63", "#c2433f"),
    "table_ref": ("#e69f00", "#009e73", "#0072b2", "#f0e442", "#d55e00", "#cc79a7", "#bbbbbb"),
    "flag": ("#d5e4ee", "#009e73", "#56b4e9", "#d55e00", "#cc79a7"),
}


def legend_of(quantity: Quantity, simulated: bool) -> Legend:
    title = f"{quantity.title} (simulated)" if simulated else quantity.title
    if quantity.categories:
        swatches = (
            Swatch(each.value, colour, each.name.replace("_", " ").capitalize())
            for each, colour in zip(quantity.categories, _CLASSES[quantity.name], strict=True)
        )
        return Legend(title, tuple(swatches))
    steps = _STEPS[quantity.name]
    labels = (
        f"up to {steps[0]}",
        *(f"{low} to {high}" for low, high in pairwise(steps)),
        f"above {steps[-1]}",
    )
    return Legend(title, tuple(map(Swatch, (*steps, math.inf), _RAMP, labels)))
