"""The legends of the land cover products that users can load, in lsafire's classes."""

from lsafire.science.surface.land_cover import MODIS_LEGEND, LandCover


def _legend(classes: dict[LandCover, tuple[int, ...]]) -> dict[int, LandCover]:
    return {code: cover for cover, codes in classes.items() for code in codes}


GLC2000_LEGEND = _legend(
    {
        LandCover.BROADLEAF_EVERGREEN_FOREST: (1,),
        LandCover.BROADLEAF_DECIDUOUS_FOREST: (2, 3),
        LandCover.NEEDLELEAF_FOREST: (4, 5),
        LandCover.MIXED_FOREST: (6, 9, 10),  # with the tree mosaic and burnt trees
        LandCover.WETLAND: (7, 8, 15),
        LandCover.SHRUBLAND: (11, 12),
        LandCover.GRASSLAND: (13,),
        LandCover.SPARSE_VEGETATION: (14,),
        LandCover.CROPLAND: (16,),
        LandCover.CROP_MOSAIC: (17, 18),
        LandCover.BARE: (19,),
        LandCover.WATER: (20,),
        LandCover.SNOW: (21,),
        LandCover.URBAN: (22,),
        LandCover.UNKNOWN: (0, 23),
    }
)
ESA_CCI_LEGEND = _legend(
    {
        LandCover.CROPLAND: (10, 11, 12, 20),
        LandCover.CROP_MOSAIC: (30, 40),
        LandCover.BROADLEAF_EVERGREEN_FOREST: (50,),
        LandCover.BROADLEAF_DECIDUOUS_FOREST: (60, 61, 62),
        LandCover.NEEDLELEAF_FOREST: (70, 71, 72, 80, 81, 82),
        LandCover.MIXED_FOREST: (90, 100),  # with the tree mosaic
        LandCover.GRASSLAND: (110, 130),
        LandCover.SHRUBLAND: (120, 121, 122),
        LandCover.SPARSE_VEGETATION: (140, 150, 151, 152, 153),
        LandCover.WETLAND: (160, 170, 180),
        LandCover.URBAN: (190,),
        LandCover.BARE: (200, 201, 202),
        LandCover.WATER: (210,),
        LandCover.SNOW: (220,),
        LandCover.UNKNOWN: (0,),
    }
)
LEGENDS = {"glc2000": GLC2000_LEGEND, "modis": MODIS_LEGEND, "esa-cci": ESA_CCI_LEGEND}
# WorldCover, Copernicus's global map and legends that count in tens use its other codes too.
ESA_CCI_OWN_CODES = {151, 152, 153, 190, 201, 202, 210, 220}


def fitting_legends(codes: set[int]) -> list[str]:
    """Those that know all the codes."""
    return [name for name, legend in LEGENDS.items() if codes <= legend.keys()]
