"""Pictures of results. Each function draws on `ax`, or on a new figure, and returns the Axes.

Sites and species are numbered from 1, as in the paper. Matplotlib comes with the extra `plot`.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from .core import configurations, inputs
from .core.arrays import Array
from .core.errors import InputError, import_extra
from .core.hints import Configuration

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .dynamics.simulation import Trajectory

__all__ = ["configuration", "covariance", "cutoff_error", "density_profile", "space_time"]


def _axes(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    if ax is None:
        ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    if not hasattr(ax, "locator_params"):
        raise InputError("ax must be a Matplotlib Axes")
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.locator_params(axis="x", integer=True)
    return ax


def _colors(count: int) -> list[Any]:
    """A different colour for each of `count` curves: those of the style, while they last."""
    matplotlib = import_extra("matplotlib", "plot")
    if count <= len(matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", ())):
        return [f"C{a}" for a in range(count)]
    ends = matplotlib.colormaps["turbo"](np.linspace(0.04, 0.96, 64))
    return list(matplotlib.colors.LinearSegmentedColormap.from_list("", ends, count)(range(count)))


def _floats(values: Any, name: str, dimensions: int) -> Array:
    try:
        array = inputs.array(values, name).astype(object).astype(float)
    except (OverflowError, TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers to be plotted") from None
    if array.ndim != dimensions or not array.size:
        raise InputError(f"{name} must have {dimensions} axes, not the shape {array.shape}")
    return array


def density_profile(
    density: ArrayLike, ax: Axes | None = None, *, errors: ArrayLike | None = None
) -> Axes:
    """An array (L, n) of densities as lines, or as points if it has `errors`.

    Parameters:
        density: An array (L, n).
        ax: The Axes to draw on.
        errors: Their standard errors.

    Returns:
        The Axes.

    >>> len(density_profile([[0.5, 0.2], [0.5, 0.8]]).lines)
    2
    """
    values = _floats(density, "density", 2)
    bars = None if errors is None else _floats(errors, "errors", 2)
    if bars is not None and (bars.shape != values.shape or (bars < 0).any()):
        raise InputError("errors must have the shape of density, and none may be negative")
    ax, sites = _axes(ax, "site", "mean occupation"), np.arange(1, len(values) + 1)
    for a, (profile, color) in enumerate(zip(values.T, _colors(values.shape[1]), strict=True)):
        style: dict[str, Any] = {"color": color, "label": f"species {a + 1}"}
        if bars is None:
            ax.plot(sites, profile, marker="o" if len(sites) <= 40 else "", markersize=4, **style)
        else:
            ax.errorbar(sites, profile, bars[:, a], fmt=".", **style)
    ax.set_ylim(0, 1.08 * max(ax.dataLim.ymax, 1e-300))
    ax.legend()
    return ax


def covariance(values: ArrayLike, ax: Axes | None = None, *, site: int = 0) -> Axes:
    """The result of `covariance(sector, site)` against the distance from that site.

    Distance 0 is left out: the variances there would dwarf the rest.

    Parameters:
        values: An array (L, n, n).
        ax: The Axes to draw on.
        site: The site that it was taken from.

    Returns:
        The Axes.

    >>> from qboson_mps import ZeroRangeProcess
    >>> covariance(ZeroRangeProcess(0.5, 0.3, sites=8).covariance((2, 2))).get_ylabel()
    'covariance'
    """
    array = _floats(values, "values", 3)
    sites, site = len(array), inputs.index(site, "site", len(array))
    distances = np.arange(sites) - (sites - 1) // 2
    shown = np.where((distances == 0)[:, None, None], np.nan, array[(site + distances) % sites])
    ax = _axes(ax, f"distance from site {site + 1}", "covariance")
    ax.axhline(0, color="0.7", linewidth=0.8)
    for (a, b), color in zip(np.ndindex(array.shape[1:]), _colors(array[0].size), strict=True):
        label = f"{a + 1} here, {b + 1} there"
        ax.plot(distances, shown[:, a, b], ".-", markersize=4, color=color, label=label)
    ax.legend(title="species", ncols=-(-(array.shape[1] ** 2) // 6), fontsize="small")
    return ax


def configuration(config: Configuration, ax: Axes | None = None) -> Axes:
    """One configuration, such as a sample, as a pile at each site with species 1 at the bottom.

    Parameters:
        config: A configuration: text like "-,2,1", or the counts of each species at each site.
        ax: The Axes to draw on.

    Returns:
        The Axes.

    >>> configuration("112,-,2").get_xlabel()
    'site'
    """
    counts = np.array(configurations.configuration(config))
    ax, edges = _axes(ax, "site", "particles"), np.arange(len(counts) + 1) + 0.5
    tops, colors = counts.cumsum(axis=1), _colors(counts.shape[1])
    for a, (top, count) in enumerate(zip(tops.T, counts.T, strict=True)):
        ax.stairs(
            top, edges, baseline=top - count, fill=True, color=colors[a], label=f"species {a + 1}"
        )
    ax.set(xlim=(edges[0], edges[-1]), ylim=(0, 1.08 * max(tops.max(), 1)))
    ax.locator_params(axis="y", integer=True)
    ax.legend()
    return ax


def space_time(trajectory: Trajectory, ax: Axes | None = None) -> Axes:
    """A run, with time going down. The hue mixes the species, and the depth shows their number.

    Parameters:
        trajectory: The result of `simulate`.
        ax: The Axes to draw on.

    Returns:
        The Axes.

    >>> from qboson_mps import ZeroRangeProcess
    >>> space_time(ZeroRangeProcess(0.5, 0.3, sites=8).simulate((4, 4), time=5)).get_ylabel()
    'time'
    """
    counts = _floats(getattr(trajectory, "occupations", None), "trajectory", 3)
    ax, times = _axes(ax, "site", "time"), trajectory.times
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Patch

    palette = np.array([*map(to_rgb, _colors(counts.shape[2]))])
    totals = counts.sum(axis=2, keepdims=True)
    depth = np.minimum(totals / max(1, np.quantile(totals, 0.98)), 1) ** 0.7
    image = 1 - depth * (1 - counts @ palette / np.maximum(totals, 1))
    extent = (0.5, counts.shape[1] + 0.5, float(max(times[-1], times[0] + 1e-9)), float(times[0]))
    ax.imshow(image.clip(0, 1), aspect="auto", extent=extent)
    patches = [Patch(color=color, label=f"species {a}") for a, color in enumerate(palette, 1)]
    ax.legend(handles=patches, loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False)
    return ax


def cutoff_error(rows: Iterable[tuple[int, SupportsFloat, float]], ax: Axes | None = None) -> Axes:
    """The result of `cutoff_convergence`: the error of method "fock", and its bound.

    Parameters:
        rows: The result of `cutoff_convergence`.
        ax: The Axes to draw on.

    Returns:
        The Axes.

    >>> from qboson_mps import ZeroRangeProcess, cutoff_convergence
    >>> rows = cutoff_convergence(ZeroRangeProcess(0.5, [0.2, 0.3]), (1, 1), [10, 20])
    >>> cutoff_error(rows).get_yscale()
    'log'
    """
    cutoffs, *curves = _floats(rows, "rows", 2).T
    ax = _axes(ax, "cutoff", "largest relative error")
    for curve, style, label in zip(curves, ("o-", "--"), ("measured", "bound"), strict=False):
        ax.semilogy(
            cutoffs, np.where(np.isfinite(curve) & (curve > 0), curve, np.nan), style, label=label
        )
    ax.legend()
    return ax
