"""What each function of `plot` draws."""

import numpy as np
import pytest
from helpers import near, says, words
from matplotlib import cycler, pyplot
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import qboson_mps as qb

ZRP, SECTOR = qb.ZeroRangeProcess("1/2", ["1/5", "1/3", "1/2", "1/3"]), (2, 3)


@pytest.fixture
def ax():
    return Figure().subplots()


def test_density_profile(ax):
    density = ZRP.density(SECTOR)
    assert qb.plot.density_profile(density, ax) is ax
    assert ax.lines[1].get_xydata().tolist() == [[j + 1, float(density[j, 1])] for j in range(4)]
    own = qb.plot.density_profile(density, errors=density / 10)
    assert len(own.containers) == 2
    pyplot.close(own.figure)


def test_covariance_is_drawn_against_distance(ax):
    values = ZRP.covariance(SECTOR, 3)
    assert qb.plot.covariance(values, ax, site=3) is ax
    line = next(line for line in ax.lines if line.get_label() == "1 here, 2 there")
    assert dict(line.get_xydata())[1] == float(values[0, 0, 1])


def test_configuration_stacks_the_species(ax):
    assert qb.plot.configuration("112,-,2", ax) is ax
    tops, _, bottoms = ax.patches[1].get_data()
    assert (tops.tolist(), bottoms.tolist()) == ([3, 0, 1], [2, 0, 0])


def test_space_time_is_white_where_empty(ax):
    run = ZRP.simulate(SECTOR, 5, frames=9, seed=1)
    assert qb.plot.space_time(run, ax) is ax
    assert ((ax.images[0].get_array() == 1).all(axis=2) == (run.occupations.sum(axis=2) == 0)).all()


def test_cutoff_error(ax):
    rows = qb.cutoff_convergence(ZRP, SECTOR, [8, 12])
    assert qb.plot.cutoff_error(rows, ax) is ax
    assert ax.lines[0].get_xydata().tolist() == np.array(rows)[:, :2].tolist()


def test_symbols_cannot_be_drawn(ax):
    with pytest.raises(qb.InputError, match=words("real numbers")):
        qb.plot.density_profile(qb.ZeroRangeProcess("q", ["a", "b"]).density((1,)), ax)


@pytest.mark.parametrize(
    "command",
    [
        "density",
        "covariance",
        "joint-law",
        "occupation",
        "sample",
        "convergence",
        "simulate --time 3",
    ],
)
def test_plots_from_the_command_line(command, cli, tmp_path):
    assert cli(f"{command} --sector 2,2 --q 0.5 --mu 0.3 --sites 4 --plot p.png")[0] == 0
    assert pyplot.imread(tmp_path / "p.png").std() > 0.01


def test_eleven_species_all_differ():
    zrp, sector = qb.ZeroRangeProcess(0.5, 0.3, 3), (1,) * 11
    axes = [Figure().subplots() for _ in range(4)]
    qb.plot.density_profile(zrp.density(sector), axes[0])
    qb.plot.configuration(zrp.sample(sector, 1, 1)[0], axes[1])
    qb.plot.space_time(zrp.simulate(sector, 1, frames=2), axes[2])
    qb.plot.covariance(zrp.covariance(sector[:4]), axes[3])
    for each, count in zip(axes, (11, 11, 11, 16), strict=True):
        handles = each.get_legend().legend_handles
        colors = [getattr(h, "get_facecolor", None) or h.get_color for h in handles]
        assert len({to_hex(color()) for color in colors}) == count


def entries(ax):
    return [text.get_text() for text in ax.get_legend().texts]


def curves(ax):
    return {line.get_label(): line.get_xydata().tolist() for line in ax.lines}


FAR, LINE = [3, -2, 0, 1], qb.InfiniteLine(0.5, 0.3, (1, 1))
FIXED = {"mu": 0.3, "sites": 4, "sector": (2, 2)}
DRAWINGS = {
    "configuration": lambda: ["112,-,2"],
    "covariance": lambda: [ZRP.covariance(SECTOR)],
    "cutoff_error": lambda: [qb.cutoff_convergence(ZRP, (1, 1), [8, 12])],
    "density_profile": lambda: [ZRP.density(SECTOR)],
    "law": lambda: [ZRP.joint_law(SECTOR)],
    "profile": lambda: [[1.0, 0.5, 0.7, 0.9], FAR],
    "sweep": lambda: [qb.parameter_sweep("current", {"q": [0.1, 0.5]}, FIXED)],
}


@pytest.mark.parametrize("name", DRAWINGS)
def test_calls_on_one_axes_keep_their_labels_and_share_no_colour(name, ax):
    given, labels, colors = DRAWINGS[name](), "uvwxyz", {}
    for label in labels:
        getattr(qb.plot, name)(*given, ax, label=label)
    for entry, handle in zip(entries(ax), ax.get_legend().legend_handles, strict=True):
        color = getattr(handle, "get_facecolor", None) or handle.get_color
        assert colors.setdefault(to_hex(color()), entry[0]) == entry[0]
    assert {*colors.values()} == {*labels}


def test_every_function_takes_a_label(ax):
    assert {*qb.plot.__all__} == {*DRAWINGS, "space_time"}
    qb.plot.space_time(ZRP.simulate(SECTOR, 1, frames=2), ax, label="a run")
    assert ax.get_legend().get_title().get_text() == "a run"


def test_the_line_is_drawn_at_its_distances(ax):
    values = LINE.covariance(FAR)
    x, y = np.transpose(curves(qb.plot.covariance(values, ax, distances=FAR))["1 here, 2 there"])
    assert x.tolist() == [-2, 0, 1, 3]
    assert np.array_equal(y, [0, np.nan, values[3, 0, 1], values[0, 0, 1]], equal_nan=True)
    assert not np.isnan(values).any()
    with pytest.warns(UserWarning, match=words("give distances")):
        qb.plot.covariance(values, ax)
    with pytest.raises(qb.InputError, match=words("4 entries")):
        qb.plot.covariance(values, ax, distances=[1, 2])


def test_the_hole_is_no_species():
    asep, sector = qb.ExclusionProcess(0.5, (1,) * 4), (1, 3)
    results = qb.parameter_sweep("current", {"q": [0, 0.5]}, {"model": "asep", "sector": sector})
    drawings = {
        qb.plot.density_profile: asep.density(sector),
        qb.plot.law: asep.joint_law(sector),
        qb.plot.configuration: "1,2,2,2",
        qb.plot.sweep: results,
    }
    for draw, values in drawings.items():
        assert entries(draw(values, Figure().subplots(), hole=True)) == ["species 1", "holes"]
    ax = qb.plot.covariance(asep.covariance(sector), Figure().subplots(), hole=True)
    assert entries(ax)[1] == "1 here, holes there"


def test_a_law_is_that_of_each_species(ax):
    drawn = curves(qb.plot.law(ZRP.joint_law(SECTOR), ax))["species 2"]
    assert [y for _, y in drawn] == near([*map(float, ZRP.occupation_law(SECTOR, 1))])


def test_a_sweep_is_drawn_against_what_varies_most(ax):
    results = qb.parameter_sweep("current", {"lam": [0.5, 0.7], "q": [0.9, 0.1, 0.5]}, FIXED)
    assert qb.plot.sweep(results, ax).get_xlabel() == "q"
    expected = sorted([x.point["q"], x.value[1]] for x in results[3:])
    assert curves(ax)["lam = 0.7, species 2"] == expected
    by_site = qb.parameter_sweep("density", {"q": [0.1, 0.5]}, FIXED)
    assert qb.plot.sweep(by_site, Figure().subplots()).get_xlabel() == "site"
    for wrong in ([1, 2], qb.parameter_sweep(lambda q: "text", {"q": [1, 2]})):
        with pytest.raises(qb.InputError, match=words("results")):
            qb.plot.sweep(wrong, ax)


@pytest.mark.parametrize(
    "command",
    [
        "line covariance --densities 1,1",
        "line joint-law --densities 1,1",
        "line profile --densities 1 --defects 2,1",
        "line sample --densities 1,1",
        "sweep current --sites 3 --vary sector=1,1;2,2",
        "sweep slowest-mode --sites 5 --vary particles=1,2,3",
        "sweep expectation --sector 2 --moment 1:1 --samples 9 --vary sites=2,3",
    ],
)
def test_plots_of_the_line_and_of_sweeps(command, cli, tmp_path):
    assert cli(f"{command} --q 0.5 --mu 0.3 --plot p.png")[::2] == (0, "")
    assert pyplot.imread(tmp_path / "p.png").std() > 0.01


def test_one_number_is_not_drawn(cli):
    status, out, err = cli("line current --q 0.5 --mu 0.3 --densities 1 --plot p.png")
    assert (status, out) == (2, "")
    assert says(err, "use sweep")


def test_an_index_on_the_grid_is_shown_as_it_was_given():
    fixed = {"q": 0.5, "mu": 0.3, "sites": 4, "sector": (3, 4), "site": 0}
    ax = qb.plot.sweep(qb.parameter_sweep("occupation_law", {"species": [0, 1]}, fixed))
    assert ax.get_legend_handles_labels()[1] == ["species = 0", "species = 1"]


RUN = {"space_time": lambda: [ZRP.simulate(SECTOR, 2, frames=3, seed=1)]}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", qb.plot.__all__)
def test_the_scales_and_the_ticks_of_a_users_axes_are_kept(name):
    logarithmic, fixed = Figure().subplots(2)
    logarithmic.set(
        xscale="log", yscale="linear" if name in ("space_time", "covariance") else "log"
    )
    fixed.set(xticks=[1, 2.5], yticks=[1, 1.5])
    for ax in logarithmic, fixed:
        getattr(qb.plot, name)(*(DRAWINGS | RUN)[name](), ax)
    assert (logarithmic.get_xscale(), fixed.get_xticks().tolist()) == ("log", [1, 2.5])


def test_curves_whose_settings_differ_in_late_digits_stay_apart(ax):
    grid = {"mu": [0.9999999, 0.99999999], "q": [0.1, 0.5, 0.9]}
    qb.plot.sweep(qb.parameter_sweep("current", grid, {"sites": 4, "sector": (2,)}), ax)
    assert [len(line.get_xdata()) for line in ax.lines] == [3, 3]
    assert says(ax.lines[0].get_label(), "mu = 0.9999999")


def test_a_colour_cycle_that_repeats_itself(ax):
    with pyplot.rc_context({"axes.prop_cycle": cycler(color=["red", "red", "blue", "blue"])}):
        qb.plot.density_profile(ZRP.density(SECTOR), ax)
    assert [line.get_color() for line in ax.lines] == [to_hex("red"), to_hex("blue")]
