"""A table of risk classes as a TOML file, which `lsafire calibrate` writes and people may edit."""

import json
from pathlib import Path
from typing import Any

from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.text_output import write_text
from lsafire.science.risk.classes import FIRE_COUNTS, ClassTable, Vegetation
from lsafire.settings.toml_text import LARGEST_BYTES, parse_toml

REMEDY = "Give a file from `lsafire calibrate`; docs/methods/risk-calibration.md shows the layout"
PREAMBLE = f"""\
# Classes of fire risk, for `lsafire risk --classes`. The limits are values of the FWI.
# low, moderate, high: how often (%) a case had more fire pixels than {list(FIRE_COUNTS)}.
"""


def read_class_table(path: Path) -> ClassTable:
    content = InputFile(path).read(LARGEST_BYTES, REMEDY)
    try:
        table = ClassTable.from_plain({"name": path.name} | parse_toml(content))
        listed = [each for block in table.blocks for each in block.vegetation]
        for each in Vegetation:
            if listed.count(each) != 1:
                raise ValueError(f"{each.name.lower()} has {listed.count(each)} sets of limits")
    except ValueError as error:
        raise InputError(path, f"is not a table of risk classes: {error}", REMEDY) from None
    return table


def write_class_table(path: Path, table: ClassTable) -> None:
    plain = table.as_plain()
    blocks = plain.pop("classes")
    text = "\n[[classes]]\n".join([PREAMBLE + _lines(plain), *map(_lines, blocks)])
    write_text(path, text)


def _lines(values: dict[str, Any]) -> str:
    """JSON spells texts, numbers and lists as TOML does."""
    return "".join(
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in values.items()
    )
