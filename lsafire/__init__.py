"""Meteosat fire detection, fire radiative power and fire risk.

The names in `__all__` are the whole public Python API; docs/reference/python.md describes them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.2.0"
__all__ = ["detect_fires", "fire_weather", "retrieve_frp", "retrieve_frp_series"]

if TYPE_CHECKING:
    from lsafire.python_api.fires import detect_fires, retrieve_frp, retrieve_frp_series
    from lsafire.python_api.weather import fire_weather
else:

    def __getattr__(name: str) -> object:
        """Imports a function at its first use, so that every command starts at once."""
        if name not in __all__:
            raise AttributeError(f"module 'lsafire' has no attribute {name!r}")
        module = "weather" if name == "fire_weather" else "fires"
        return getattr(import_module(f"lsafire.python_api.{module}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
