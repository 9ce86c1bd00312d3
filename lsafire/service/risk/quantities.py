"""The fields of `fire-risk` in words, with each class's meaning from the table in use."""

from lsafire.model.gridded import Category, Quantity
from lsafire.science.risk.classes import ClassTable, Risk, Vegetation
from lsafire.science.risk.maps import INDICES, TITLES, Flag

LEAD = Quantity("lead", "Forecast range of the newest run", "hours", "0 for a reanalysis.")
_VEGETATION = {
    Vegetation.SHRUB: "Shrub",
    Vegetation.BROADLEAVED: "Broad-leaved trees",
    Vegetation.NEEDLELEAVED: "Needle-leaved trees",
    Vegetation.CULTIVATED_IBERIA: "Cultivated land in Iberia",
    Vegetation.CULTIVATED_FRANCE: "Cultivated land in France",
    Vegetation.CULTIVATED_ELSEWHERE: "Cultivated land elsewhere",
    Vegetation.OTHER: "Other land",
}
_FLAGS = {
    Flag.NOT_PROCESSED: "Water, or off the disk",
    Flag.CARRIED: "Started from the codes of the day before",
    Flag.COLD_START: "Started from fixed codes, so drought is not yet reflected",
    Flag.STALE: "An earlier day has changed since this one was computed",
    Flag.START_UNKNOWN: "From an official file, which does not say how it started",
}


def quantities(table: ClassTable) -> dict[str, Quantity]:
    risks = tuple(Category(int(each), each.name.lower(), _meaning(table, each)) for each in Risk)
    described = (
        *(Quantity(name, TITLES[name]) for name in INDICES),
        Quantity("risk", TITLES["risk"], description=f"From: {table.name}.", categories=risks),
        *(
            Quantity(
                name,
                TITLES[name],
                categories=tuple(
                    Category(int(value), value.name.lower(), text) for value, text in texts.items()
                ),
            )
            for name, texts in (("table_ref", _VEGETATION), ("flag", _FLAGS))
        ),
    )
    return {each.name: each for each in described}


def _meaning(table: ClassTable, risk: Risk) -> str:
    return " ".join(
        f"{' / '.join(_VEGETATION[each] for each in block.vegetation)}: {block.meaning(risk)}."
        for block in table.blocks
    )
