"""Meteosat fire detection, fire radiative power and fire risk."""

__version__ = "0.1.0"
