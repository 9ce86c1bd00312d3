"""What smoke is made of: each species of GFAS, with its emission factors."""

from dataclasses import dataclass

BIOMES = ("savanna", "tropical_forest", "temperate_forest", "agriculture")


@dataclass(frozen=True)
class Species:
    name: str  # GFAS calls its flux this, with "fire" added
    title: str
    factors: tuple[float, float, float, float]  # g per kg of dry matter, for each of `BIOMES`
    cf_name: str = ""  # as in CF's standard name for its emission from fires, if there is one


# The means of Andreae (2019), second-hand: from the table in github.com/KaiserSF/GFAS_emissions.
MAIN_SPECIES = (
    Species("co2", "carbon dioxide", (1660.0, 1620.0, 1570.0, 1430.0)),
    Species("co", "carbon monoxide", (69.2, 104.3, 112.7, 76.3), "carbon_monoxide"),
    Species("ch4", "methane", (2.72, 6.45, 5.22, 5.74), "methane"),
    Species("nox", "nitrogen oxides, as NO", (2.49, 2.81, 3.02, 2.40)),
    Species("pm2p5", "PM2.5", (6.70, 8.32, 18.5, 8.15)),
    Species(
        "bc", "black carbon", (0.53, 0.51, 0.55, 0.42), "elemental_carbon_dry_aerosol_particles"
    ),
    Species("oc", "organic carbon", (3.04, 4.45, 10.9, 4.86)),
)
# With these, a file has all that GEOS-Chem's set-up for GFAS reads.
FURTHER_SPECIES = (
    Species("so2", "sulfur dioxide", (0.465, 0.769, 0.700, 0.800), "sulfur_dioxide"),
    Species("nh3", "ammonia", (0.895, 1.33, 0.976, 0.986), "ammonia"),
    Species("c2h6s", "dimethyl sulfide", (0.00835, 0.0022, 0.0144, 0.0465)),
    Species("ch3oh", "methanol", (1.35, 2.80, 2.19, 3.27)),
    Species("ch2o", "formaldehyde", (1.23, 2.40, 2.04, 1.81)),
    Species("c2h4o", "acetaldehyde", (0.844, 2.26, 1.21, 1.78)),
    Species("c3h6o", "acetone", (0.469, 0.630, 0.762, 0.710)),
    Species("c2h6", "ethane", (0.417, 0.882, 0.694, 0.787)),
    Species("c3h8", "propane", (0.134, 0.534, 0.276, 0.167)),
    Species("hialkanes", "alkanes of four or more carbon atoms", (0.0877, 0.173, 0.231, 0.231)),
    Species("c2h4", "ethene", (0.832, 1.11, 1.11, 0.995)),
    Species("c3h6", "propene", (0.462, 0.863, 0.599, 0.472)),
    Species("hialkenes", "alkenes of four or more carbon atoms", (0.260, 0.406, 0.493, 0.276)),
    Species("c5h8", "isoprene", (0.101, 0.218, 0.0951, 0.175)),
    Species("c6h6", "benzene", (0.327, 0.378, 0.417, 0.267)),
    Species("c7h8", "toluene", (0.191, 0.234, 0.273, 0.168)),
    Species("c8h10", "xylenes", (0.0859, 0.0865, 0.159, 0.105)),
)
SPECIES = {each.name: each for each in (*MAIN_SPECIES, *FURTHER_SPECIES)}

# Carbon has no factors of its own, so that it follows those which a user replaces.
CARBON = "c"
CARBON_SHARES = {"co2": 12 / 44, "co": 12 / 28, "ch4": 12 / 16, "bc": 1.0, "oc": 1.0}
TITLES = {CARBON: "carbon, in CO2, CO, CH4 and aerosol"} | {
    name: each.title for name, each in SPECIES.items()
}
