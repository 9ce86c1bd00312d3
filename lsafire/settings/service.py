"""The `[service]` table of the settings file: the public address, the workers and the limits."""

from dataclasses import dataclass, fields
from urllib.parse import urlsplit


@dataclass(frozen=True)
class ServiceSettings:
    url: str = ""  # the public address; by default, the one that each request came to
    title: str = "lsafire"
    cors_origins: tuple[str, ...] = ("*",)
    access_log: bool = False
    map_tile_url: str = ""  # a base map for /map, with {z}, {x} and {y}; by default, outlines
    map_attribution: str = ""

    workers: int | None = None  # by default one for each core, up to 4
    threads: int = 200  # clients at once in each worker
    client_seconds: float = 20.0
    query_seconds: float = 30.0
    quick_seconds: float = 2.0
    max_quick_queries: int = 8  # at once in each worker
    max_slow_queries: int = 4  # at once in each worker
    max_downloads: int = 4  # at once in each worker

    default_page_size: int = 10
    max_page_size: int = 10_000
    max_download_rows: int = 20_000_000
    max_filter_length: int = 200_000  # characters
    max_filter_depth: int = 32
    max_filter_terms: int = 2_000
    max_vertices: int = 10_000
    max_coverage_values: int = 150_000_000  # cells x times x fields
    max_coverage_text_values: int = 10_000_000  # the same, as CoverageJSON or CSV
    max_coverage_held_values: int = 50_000_000  # in memory at once, 4 bytes each
    max_map_pixels: int = 4096 * 4096
    max_series_steps: int = 100_000
    max_series_slots: int = 3_000_000
    max_summed_pixels: int = 10_000_000
    max_grid_hours: int = 2_400
    max_cloud_slots: int = 6_000
    max_tile_rows: int = 20_000_000
    max_tile_features: int = 10_000

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if type(value) in (int, float) and value <= 0:
                raise ValueError(f"{field.name} must be above 0")
        if self.default_page_size > self.max_page_size:
            raise ValueError("default_page_size must not exceed max_page_size")
        if self.map_tile_url and not all(
            part in self.map_tile_url for part in ("{z}", "{x}", "y}")
        ):
            raise ValueError("map_tile_url must look like https://example.org/{z}/{x}/{y}.png")
        address = urlsplit(self.url)
        is_plain = address.netloc and not address.query and not address.fragment
        if self.url and not (address.scheme in ("http", "https") and is_plain):
            raise ValueError("url must look like https://example.org/fires")
