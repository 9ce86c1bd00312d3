"""Simulated imagery, and fires of known power to put into it or into real imagery."""

from lsafire.science.simulation.fires import Fires, add_fires
from lsafire.science.simulation.scene import Conditions, simulate_clouds, simulate_imagery

__all__ = ["Conditions", "Fires", "add_fires", "simulate_clouds", "simulate_imagery"]
