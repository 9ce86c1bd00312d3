"""The plots of a fire regime."""

from datetime import timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from lsafire.reports.maps import DOTS_ACROSS, draw_land
from lsafire.reports.regime.results import Clusters, Phase, Regime, Saturation, Share
from lsafire.science.regime.counts import BIN_MW, BurntPixels, FireCounts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

UNOBSERVED = "#e6e9ec"


def draw_map(pixels: BurntPixels, axes: "Axes") -> None:
    from matplotlib.colors import LogNorm

    span = draw_land(axes, pixels.lon, pixels.lat)
    # Of the pixels that would fall on one dot of the map, the most active is drawn.
    dot = span / DOTS_ACROSS
    by_count = np.argsort(-pixels.count, kind="stable")
    dots = (pixels.lon // dot + 1j * (pixels.lat // dot))[by_count]
    shown = by_count[np.sort(np.unique(dots, return_index=True)[1])][::-1]
    points = axes.scatter(
        pixels.lon[shown],
        pixels.lat[shown],
        s=np.clip(120 / span, 2.5, 30),
        c=pixels.count[shown],
        cmap="plasma_r",
        norm=LogNorm(0.6, max(pixels.count.max(), 10)),
        marker="s",
        linewidths=0,
    )
    axes.figure.colorbar(points, label="detections", shrink=0.6, format="%g")


def draw_power(regime: Regime, axes: "Axes") -> None:
    last = regime.power[-1].time + timedelta(seconds=regime.power_step)
    edges: Any = [*(each.time for each in regime.power), last]
    frp, error = np.array([(each.frp, each.frp_uncertainty) for each in regime.power], float).T
    unit, scale = ("GW", 1000) if np.nanmax(frp) >= 1000 else ("MW", 1)
    low, high = (frp - error).clip(min=0) / scale, (frp + error) / scale
    axes.stairs(high, edges, baseline=low, fill=True, color="C0", alpha=0.25, linewidth=0)
    axes.stairs(frp / scale, edges, baseline=None, color="C0")
    sides = axes.get_xaxis_transform()
    axes.stairs(np.isnan(frp), edges, fill=True, color=UNOBSERVED, linewidth=0, transform=sides)
    axes.set(xlim=(edges[0], last), ylim=(0, 1.05 * np.nanmax(high) or 1), ylabel=f"power, {unit}")
    _label_dates(axes)


def draw_cycle(unit: str, phases: list[Phase], axes: "Axes") -> None:
    counts = np.array([each.active_fires for each in phases], float)
    axes.bar(range(len(phases)), np.nan_to_num(counts))
    for index in np.flatnonzero(np.isnan(counts)):
        axes.axvspan(index - 0.5, index + 0.5, color=UNOBSERVED, linewidth=0)
    axes.set_xticks(range(len(phases)), [each.name.partition(":")[0] for each in phases])
    axes.set(xlabel=unit, ylabel="detections in a slot", xlim=(-0.5, len(phases) - 0.5))


def draw_shares(shares: list[Share], axes: "Axes") -> None:
    shares = sorted(shares, key=lambda each: each.active_fires)
    counts = np.array([each.active_fires for each in shares])
    axes.barh([each.name.replace("_", " ") for each in shares], 100 * counts / counts.sum())
    axes.set_xlabel("% of detections")


def draw_clusters(sizes: list[Clusters], axes: "Axes") -> None:
    axes.plot([each.pixels for each in sizes], [each.count for each in sizes], "o", markersize=4)
    _logarithmic(axes, "pixels in a cluster", "clusters")


def draw_saturation(days: list[Saturation], axes: "Axes") -> None:
    times: Any = [each.day for each in days]
    axes.bar(times, [100 * each.saturated / max(each.active_fires, 1) for each in days])
    axes.set(ylabel="saturated, % of detections", ylim=(0, None))
    _label_dates(axes)


def draw_magnitudes(counts: FireCounts, axes: "Axes") -> None:
    pixels = counts.by_power[0, :-1]
    bins = np.flatnonzero(pixels)
    axes.plot((bins + 0.5) * BIN_MW, pixels[bins], "o", markersize=3)
    _logarithmic(axes, "power of a detection, MW", "detections")


def _logarithmic(axes: "Axes", xlabel: str, ylabel: str) -> None:
    axes.set(xscale="log", yscale="log", xlabel=xlabel, ylabel=ylabel)
    axes.tick_params(which="minor", labelbottom=False, labelleft=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,g}")


def _label_dates(axes: "Axes") -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    locator = AutoDateLocator(minticks=3)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    formatter = ConciseDateFormatter(locator, show_offset=False)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(formatter)
