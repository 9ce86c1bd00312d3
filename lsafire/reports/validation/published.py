"""Sets the scores of the LSA SAF's validation reports beside those that were found."""

from lsafire.reports.html import Column, Section, Table
from lsafire.reports.numbers import percent
from lsafire.reports.validation.scores import FdmScores, FrpScores

# The FD&M report, table 2: the month, POD and FAR in %. It prints a POD of 3 for Ukraine, but its
# counts give 25.
FDM = (
    ("Northern Africa", "January 2013", 21, 10),
    ("Southern Africa", "June 2014", 19, 8),
    ("Southern Africa", "August 2014", 20, 10),
    ("Europe", "July 2015", 16, 31),
    ("Ukraine", "July 2015", 25, 63),
    ("South America", "September 2014", 8, 17),
)
TITLE = "Beside the published scores"
CAUTION = "Scores differ with the season, the place and the size of the sample."


def fdm_beside_published(scores: FdmScores) -> Section:
    found = {each.area: each for each in scores.windows}
    rows = [
        (area, percent(found[area].pod), pod, percent(found[area].far), far, month)
        for area, month, pod, far in FDM
        if area in found
    ]
    columns = [Column("window"), Column("POD % here", "s"), Column("published", "d")]
    columns += [Column("FAR % here", "s"), Column("published", "d"), Column("published for")]
    note = f"The LSA SAF's validation report scored FD&M from SEVIRI against MODIS. {CAUTION}"
    if not rows:
        return Section(TITLE, ["The published scores are for windows of the 0 degree service."])
    return Section(TITLE, [note, Table(columns, rows)])


def frp_beside_published(scores: FrpScores) -> Section:
    """From sections 3.1.2 to 3.2 of the FRP report."""
    rows: list[tuple[str, str | None, int, int | str]] = []
    pixels = {each.area: each for each in scores.pixels}
    for area, where, omission, commission in (("All", "", 71, 13), ("SAfr", ", SAfr", 68, 12)):
        if each := pixels.get(area):
            rows += [
                (f"omission %{where}", percent(each.omission), each.reference_pixels, omission),
                (f"commission %{where}", percent(each.commission), each.seviri_pixels, commission),
            ]
    for name, fit, slope, within in (
        ("each fire", scores.fires, "0.97", (53, 62, 79)),
        ("each overpass", scores.regional_sums, "0.79", (33, 49, 68)),
        ("its shared fires", scores.regional_sums_of_shared_fires, "1.07", (59, 70, 80)),
    ):
        found = fit.slope.shown(1, ".2f") if fit.slope else None
        rows.append((f"{name}: slope", found, fit.count, slope))
        shares = fit.within_20, fit.within_30, fit.within_50
        for part, share, published in zip((20, 30, 50), shares, within, strict=True):
            rows.append((f"{name}: % within {part} %", percent(share), fit.count, published))
    columns = Column("score"), Column("here", "s"), Column("cases", ",d"), Column("published", "d")
    note = (
        "The LSA SAF's validation report scored FRP-PIXEL from SEVIRI against MODIS in July 2015."
        f" Its overpasses are those of southern Africa. {CAUTION}"
    )
    return Section(TITLE, [note, Table(columns, rows)])
