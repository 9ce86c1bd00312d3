"""The `[sources]` tables of the settings file: one for each data service."""

from dataclasses import dataclass
from urllib.parse import urlsplit

DAY_SECONDS = 86400


@dataclass(frozen=True)
class SourceSettings:
    url: str = ""  # of a mirror or a stand-in; by default, the service's own
    enabled: bool | None = None  # for `live`; by default, unless its account is missing
    products: tuple[str, ...] = ()  # by default, the source's usual ones
    interval_seconds: float | None = None  # between looks; by default, the source's own pace
    timeout_seconds: float = 60.0  # of silence

    def __post_init__(self) -> None:
        if self.url:
            check_url(self.url)
        for name in ("interval_seconds", "timeout_seconds"):
            if (seconds := getattr(self, name)) is not None and not 0 < seconds <= DAY_SECONDS:
                raise ValueError(f"{name} must be above 0, and at most {DAY_SECONDS}")


@dataclass(frozen=True)
class SourcesSettings:
    eumetview: SourceSettings = SourceSettings()
    lsasaf: SourceSettings = SourceSettings()
    eumetsat: SourceSettings = SourceSettings()
    ecmwf: SourceSettings = SourceSettings()
    firms: SourceSettings = SourceSettings()


def check_url(url: str) -> None:
    """Raises `ValueError`, which does not quote the address: it may hold a password."""
    if "@" in url:
        raise ValueError("url must not hold an account; put that in the environment or ~/.netrc")
    try:
        parts = urlsplit(url)
        is_plain = parts.hostname and parts.port != 0 and not parts.query and not parts.fragment
    except ValueError:
        is_plain = False
    if not (is_plain and parts.scheme in ("http", "https")):
        raise ValueError("url must look like https://example.org/data")
