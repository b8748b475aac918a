"""Pictures of results. Each function draws on `ax`, or on a new figure, and returns the Axes.

Sites and species are numbered from 1, as in the paper. Several calls may share one Axes: each takes
colours that are not there yet, and its `label` goes into the legend. Matplotlib comes with the
extra `plot`.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from operator import itemgetter
from typing import TYPE_CHECKING, Any, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from .core import configurations, inputs
from .core.arrays import Array
from .core.errors import InputError, import_extra, warn
from .core.hints import Configuration, Integers

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

    from .batch.results import Sweep
    from .dynamics.simulation import Trajectory

__all__ = [
    "configuration",
    "covariance",
    "cutoff_error",
    "density_profile",
    "law",
    "profile",
    "space_time",
    "sweep",
]

_MARKED_POINTS = 40  # on a longer curve, markers would hide the line
_LEGEND_ROWS = 6  # in one column
_RAREST = 1e-15  # the law of the line is cut off, so its sums below this miss some terms
_ROUNDING = 1e-6  # of the largest covariance: a ring's add up to less than this
_OVER_THE_AXES: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "frameon": False}


def _axes(ax: Axes | None, xlabel: str, ylabel: str, *, whole_x: bool = True) -> Axes:
    if ax is None:
        ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    if not hasattr(ax, "locator_params"):
        raise InputError("ax must be a Matplotlib Axes")
    ax.set(xlabel=xlabel, ylabel=ylabel)
    if whole_x:
        _whole_ticks(ax.xaxis)
    return ax


def _whole_ticks(axis: Axis) -> None:
    """Put ticks only at whole numbers, unless the user has chosen the ticks or another scale."""
    from matplotlib.ticker import MaxNLocator

    if isinstance(locator := axis.get_major_locator(), MaxNLocator):
        locator.set_params(integer=True)


def _y_range(ax: Axes, low: float, high: float) -> None:
    """Set the range of a linear y axis. Any other scale, which may not reach 0, keeps its own."""
    if ax.get_yscale() == "linear":
        ax.set_ylim(low, high)


def _colors(ax: Axes, count: int) -> list[str]:
    """That many colours that are not on the Axes yet: those of the style, while they last."""
    import matplotlib
    from matplotlib.colors import LinearSegmentedColormap, to_hex

    used = {to_hex(line.get_color()) for line in ax.lines}
    used |= {to_hex(patch.get_facecolor()) for patch in ax.patches}
    palette = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", ())
    if len({*map(to_hex, palette)} - used) < count:
        ends, size = matplotlib.colormaps["turbo"](np.linspace(0.04, 0.96, 64)), count + len(used)
        palette = LinearSegmentedColormap.from_list("", ends, size)(range(size))
    fresh = [color for color in dict.fromkeys(map(to_hex, palette)) if color not in used]
    return [*itertools.islice(itertools.cycle(fresh), count)]


def _floats(values: Any, name: str, dimensions: int | None) -> Array:
    try:
        array = inputs.array(values, name).astype(object).astype(float)
    except (OverflowError, TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers to be plotted") from None
    if dimensions == 1 and array.shape[1:] == (1,):  # a frame of one column
        array = array[:, 0]
    if dimensions not in (None, array.ndim) or not array.size or not array.ndim:
        wanted = dimensions or "one or more"
        raise InputError(f"{name} must have {wanted} axes, not the shape {array.shape}")
    return array


def _names(count: int, hole: bool) -> list[str]:
    """Of the components, of which the last may be the hole."""
    names = [f"species {a}" for a in range(1, count + 1)]
    return [*names[:-1], "holes"] if inputs.flag(hole, "hole") else names


def _entry(label: str | None, name: str) -> str:
    """The text of a legend, from the user's label and our own name for the curve."""
    if label is not None and not isinstance(label, str):
        raise InputError("label must be text")
    return ": ".join(filter(None, (label, name)))


def _legend(ax: Axes) -> Axes:
    if count := len(ax.get_legend_handles_labels()[0]):
        columns = -(-count // _LEGEND_ROWS)
        ax.legend(ncols=columns, fontsize="small" if columns > 1 else None)
    return ax


def _legend_above_the_curves(ax: Axes) -> Axes:
    """In two columns, for curves that leave no corner free."""
    rows = -(-len(ax.get_legend_handles_labels()[0]) // 2)
    if (height := ax.dataLim.height) > 0:
        _y_range(ax, ax.dataLim.ymin - 0.05 * height, ax.dataLim.ymax + 0.1 * (rows + 1) * height)
    ax.legend(loc="upper center", ncols=2, fontsize="small")
    return ax


def _curve(ax: Axes, x: Any, y: Array, entry: str, color: str) -> None:
    marker = "o" if len(y) <= _MARKED_POINTS else ""
    ax.plot(x, y, marker=marker, markersize=4, color=color, label=entry)


def density_profile(
    density: ArrayLike,
    ax: Axes | None = None,
    *,
    errors: ArrayLike | None = None,
    label: str | None = None,
    hole: bool = False,
) -> Axes:
    """An array (L, n) of densities as lines, or as points if it has `errors`.

    Parameters:
        density: An array (L, n).
        ax: The Axes to draw on.
        errors: Their standard errors.
        label: Text that goes in front of each entry of the legend.
        hole: Whether the last component is the hole, as for an `ExclusionProcess`.

    Returns:
        The Axes.

    >>> len(density_profile([[0.5, 0.2], [0.5, 0.8]]).lines)
    2
    """
    values = _floats(density, "density", 2)
    bars = None if errors is None else _floats(errors, "errors", 2)
    if bars is not None and (bars.shape != values.shape or (bars < 0).any()):
        raise InputError("errors must have the shape of density, and none may be negative")
    names, sites = _names(values.shape[1], hole), np.arange(1, len(values) + 1)
    ax = _axes(ax, "site", "mean occupation")
    for a, (name, color) in enumerate(zip(names, _colors(ax, len(names)), strict=True)):
        entry = _entry(label, name)
        if bars is None:
            _curve(ax, sites, values[:, a], entry, color)
        else:
            ax.errorbar(sites, values[:, a], bars[:, a], fmt=".", color=color, label=entry)
    _y_range(ax, 0, 1.08 * max(ax.dataLim.ymax, 1e-300))
    return _legend(ax)


def _places(given: Integers, name: str, count: int) -> Array:
    """A whole number for each of `count` values."""
    places = inputs.integers(given, name)
    if len(places) != count:
        raise InputError(f"{name} must have {count} entries, one for each of the values")
    return np.array(places, float)


def profile(
    values: ArrayLike, positions: Integers, ax: Axes | None = None, *, label: str | None = None
) -> Axes:
    """The result of `InfiniteLine.profile` against the position.

    Parameters:
        values: The means.
        positions: Those that they were found at.
        ax: The Axes to draw on.
        label: The entry of the legend.

    Returns:
        The Axes.

    >>> from qboson_mps import InfiniteLine
    >>> profile(InfiniteLine(0.5, 0.3, [1]).profile((2,), range(-2, 9)), range(-2, 9)).get_xlabel()
    'position'
    """
    means = _floats(values, "values", 1)
    x, ax = _places(positions, "positions", len(means)), _axes(ax, "position", "mean occupation")
    _curve(ax, np.sort(x), means[np.argsort(x)], _entry(label, ""), *_colors(ax, 1))
    return _legend(ax)


def law(
    values: ArrayLike, ax: Axes | None = None, *, label: str | None = None, hole: bool = False
) -> Axes:
    """The result of `occupation_law`; or from that of `joint_law`, the law of each species.

    Probabilities below 1e-15 are left out.

    Parameters:
        values: An array with one axis for each species.
        ax: The Axes to draw on.
        label: Text that goes in front of each entry of the legend.
        hole: Whether the last component is the hole, as for an `ExclusionProcess`.

    Returns:
        The Axes.

    >>> from qboson_mps import ZeroRangeProcess
    >>> len(law(ZeroRangeProcess(0.5, 0.3, sites=4).joint_law((3, 5))).lines)
    2
    """
    table = _floats(values, "values", None)
    names = _names(table.ndim, hole) if table.ndim > 1 else [""]
    ax = _axes(ax, "particles at the site", "probability")
    for a, (name, color) in enumerate(zip(names, _colors(ax, len(names)), strict=True)):
        chances = np.moveaxis(table, a, 0).reshape(table.shape[a], -1).sum(axis=1)
        (possible,) = np.nonzero(chances > _RAREST)
        _curve(ax, possible, chances[possible], _entry(label, name), color)
    ax.set_yscale("log")
    return _legend(ax)


def covariance(
    values: ArrayLike,
    ax: Axes | None = None,
    *,
    site: int = 0,
    distances: Integers | None = None,
    label: str | None = None,
    hole: bool = False,
) -> Axes:
    """The covariances of a process against the distance: round a ring, or along the line.

    Distance 0 is left out: the variances there would dwarf the rest.

    Parameters:
        values: An array (L, n, n) of a ring, or (len(distances), n, n) of the line.
        ax: The Axes to draw on.
        site: For a ring: the site that it was taken from.
        distances: For the line: those that it was found at.
        label: Text that goes in front of each entry of the legend.
        hole: Whether the last component is the hole, as for an `ExclusionProcess`.

    Returns:
        The Axes.

    >>> from qboson_mps import InfiniteLine, ZeroRangeProcess
    >>> covariance(ZeroRangeProcess(0.5, 0.3, sites=8).covariance((2, 2))).get_xlabel()
    'distance from site 1'
    >>> far = range(-3, 9)
    >>> covariance(InfiniteLine(0.5, 0.3, (1, 1)).covariance(far), distances=far).get_xlabel()
    'distance'
    """
    array = _floats(values, "values", 3)
    if distances is None:
        count, site = len(array), inputs.index(site, "site", len(array))
        if abs(array.sum(axis=0)).max() > _ROUNDING * abs(array).max():
            warn("these values do not add up to 0, as a ring's do: for the line, give distances")
        x, xlabel = np.arange(count) - (count - 1) // 2, f"distance from site {site + 1}"
        array = array[(site + x) % count]
    else:
        x, xlabel = _places(distances, "distances", len(array)), "distance"
        x, array = np.sort(x), array[np.argsort(x)]
    array[x == 0] = np.nan
    here, there = (_names(count, hole) for count in array.shape[1:])
    ax = _axes(ax, xlabel, "covariance")
    for (a, b), color in zip(np.ndindex(array.shape[1:]), _colors(ax, array[0].size), strict=True):
        name = f"{here[a]} here, {there[b]} there".replace("species ", "")
        _curve(ax, x, array[:, a, b], _entry(label, name), color)
    ax.axhline(0, color="0.7", linewidth=0.8, zorder=0)
    return _legend_above_the_curves(ax)


def configuration(
    config: Configuration, ax: Axes | None = None, *, label: str | None = None, hole: bool = False
) -> Axes:
    """One configuration, such as a sample, as a pile at each site with species 1 at the bottom.

    Parameters:
        config: A configuration: text like "-,2,1", or the counts of each species at each site.
        ax: The Axes to draw on.
        label: Text that goes in front of each entry of the legend.
        hole: Whether the last component is the hole, which is then drawn in grey.

    Returns:
        The Axes.

    >>> configuration("112,-,2").get_xlabel()
    'site'
    """
    counts = np.array(configurations.configuration(config))
    names, tops = _names(counts.shape[1], hole), counts.cumsum(axis=1)
    ax, edges = _axes(ax, "site", "places" if hole else "particles"), np.arange(len(counts) + 1)
    for a, (name, color) in enumerate(zip(names, _colors(ax, len(names)), strict=True)):
        style: dict[str, Any] = {"color": "0.9" if name == "holes" else color, "fill": True}
        bottoms = tops[:, a] - counts[:, a]
        ax.stairs(tops[:, a], edges + 0.5, baseline=bottoms, label=_entry(label, name), **style)
    ax.set_xlim(0.5, len(counts) + 0.5)
    _y_range(ax, 0, 1.08 * max(ax.dataLim.ymax, 1))
    _whole_ticks(ax.yaxis)
    ax.legend(ncols=4, **_OVER_THE_AXES)
    return ax


def space_time(trajectory: Trajectory, ax: Axes | None = None, *, label: str | None = None) -> Axes:
    """A run, with time going down. The hue mixes the species, and the depth shows their number.

    Parameters:
        trajectory: The result of `simulate`.
        ax: The Axes to draw on.
        label: The title of the legend.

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

    palette = np.array([*map(to_rgb, _colors(ax, counts.shape[2]))])
    totals = counts.sum(axis=2, keepdims=True)
    depth = np.minimum(totals / max(1, np.quantile(totals, 0.98)), 1) ** 0.7
    image = 1 - depth * (1 - counts @ palette / np.maximum(totals, 1))
    extent = (0.5, counts.shape[1] + 0.5, float(max(times[-1], times[0] + 1e-9)), float(times[0]))
    ax.imshow(image.clip(0, 1), aspect="auto", extent=extent)
    patches = [Patch(color=color, label=f"species {a}") for a, color in enumerate(palette, 1)]
    ax.legend(handles=patches, title=_entry(label, ""), ncols=5, **_OVER_THE_AXES)
    return ax


def cutoff_error(
    rows: Iterable[tuple[int, SupportsFloat, float]],
    ax: Axes | None = None,
    *,
    label: str | None = None,
) -> Axes:
    """The result of `cutoff_convergence`: the error of method "fock", and its bound.

    Parameters:
        rows: The result of `cutoff_convergence`.
        ax: The Axes to draw on.
        label: Text that goes in front of each entry of the legend.

    Returns:
        The Axes.

    >>> from qboson_mps import ZeroRangeProcess, cutoff_convergence
    >>> rows = cutoff_convergence(ZeroRangeProcess(0.5, [0.2, 0.3]), (2, 1), [10, 20])
    >>> cutoff_error(rows).get_yscale()
    'log'
    """
    cutoffs, *curves = _floats(rows, "rows", 2).T
    ax = _axes(ax, "cutoff", "largest relative error")
    (color,) = _colors(ax, 1)
    for curve, style, name in zip(curves, ("o-", "--"), ("measured", "bound"), strict=False):
        shown = np.where(np.isfinite(curve) & (curve > 0), curve, np.nan)
        ax.semilogy(cutoffs, shown, style, markersize=4, color=color, label=_entry(label, name))
    return _legend(ax)


def sweep(
    results: Sweep, ax: Axes | None = None, *, label: str | None = None, hole: bool = False
) -> Axes:
    """The result of `parameter_sweep`, against the argument or the index that has most values.

    There is a curve for each value of the others. Points that were refused are left out.
    The values of the grid are shown as they were given.

    Parameters:
        results: The result of `parameter_sweep`.
        ax: The Axes to draw on.
        label: Text that goes in front of each entry of the legend.
        hole: Whether the last component is the hole, as for an `ExclusionProcess`.

    Returns:
        The Axes.

    >>> from qboson_mps import parameter_sweep
    >>> fixed = {"mu": 0.3, "sites": 10, "sector": (2, 2)}
    >>> sweep(parameter_sweep("current", {"q": [0.1, 0.5, 0.9]}, fixed)).get_xlabel()
    'q'
    """
    if not hasattr(results, "_quantity"):
        raise InputError("results must be the result of parameter_sweep")
    abscissa, curves = results._curves(hole=inputs.flag(hole, "hole"))
    places = [x for points in curves.values() for x, _, _ in points]
    numeric = all(isinstance(x, int) or inputs.is_real(x) for x in places)
    ylabel = results._quantity.removeprefix("line_").replace("_", " ")
    ax = _axes(ax, abscissa, ylabel, whole_x=numeric and all(x == int(x) for x in places))
    for (name, points), color in zip(curves.items(), _colors(ax, len(curves)), strict=True):
        xs, ys, errors = zip(
            *(sorted(points, key=itemgetter(0)) if numeric else points), strict=True
        )
        x, y = np.array(xs).astype(float if numeric else str), _floats(ys, "each of results", 1)
        _curve(ax, x, y, _entry(label, name), color)
        if any(errors):
            ax.errorbar(x, y, _floats(errors, "each error", 1), fmt="none", color=color)
    return _legend(ax)
