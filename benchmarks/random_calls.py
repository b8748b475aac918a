"""Seeded random calls of the whole public interface, each as a line of Python.

The calls cover every number kind, q on both sides of 1, lopsided sectors and long rings. In them
Z, E and I are `ZeroRangeProcess`, `ExclusionProcess` and `InfiniteLine`; `outcomes.py` defines the
few other names. `python benchmarks/random_calls.py` prints some.
"""

import math
import random
from fractions import Fraction

KINDS = {"float": 8, "rational": 4, "digits": 2, "symbolic": 2, "complex": 1}
"""The number kinds, and how often each is drawn."""

RATIOS = ["1/2", "1/3", "2/5", "3/4", "9/10", "1/20"]
EXTREMES = [1e-12, 1e-6, 1e-3, 0.999, 1 - 1e-9]


class Draw(random.Random):
    """A random source for one call. Its number kind and the side of q are drawn first."""

    def __init__(self, seed):
        super().__init__(seed)
        (self.kind,) = self.choices([*KINDS], KINDS.values())
        self.above_one = self.chance(0.4)

    def chance(self, probability):
        return self.random() < probability

    def one_of(self, *options):
        return self.choice(options)

    def size(self, most, least=1):
        """Return a whole number whose logarithm is uniform."""
        return int(math.exp(self.uniform(math.log(least), math.log(most + 1))))

    def counts(self, length, most, least=0):
        return tuple(self.randint(least, most) for _ in range(length))

    def parts(self, total, count):
        """Return `count` whole numbers that add up to `total`."""
        cuts = sorted(self.randint(0, total) for _ in range(count - 1))
        return tuple(b - a for a, b in zip([0, *cuts], [*cuts, total], strict=True))

    def number(self, name):
        """Return a value in the Markov range, of the kind of this call; or a symbol."""
        if self.kind == "symbolic" and self.chance(0.7):
            return name
        value = Fraction(self.choice(RATIOS))
        if self.kind == "float":
            value = self.choice(EXTREMES) if self.chance(0.15) else float(value)
        value = 1 / value if self.above_one else value
        if self.kind == "complex" and self.chance(0.7):
            return float(value) + 0.1j
        return value if self.kind == "float" else str(value)

    def q(self):
        if self.chance(0.1):
            special = self.one_of(0, 0, 1, 1, -0.5)
            return {"float": float, "complex": complex}.get(self.kind, str)(special)
        return self.number("q")

    def each_site(self, name, sites):
        """Return the text of a list with a value for each site: all equal, one apart, or spread."""
        first, second = self.number(name + "1"), self.number(name + "2")
        shape = self.one_of("equal", "equal", "one apart", "spread")
        if shape == "equal" or sites == 1:
            return f"[{first!r}] * {sites}"
        if shape == "spread" and self.kind == "float":
            return f"spread({first}, {second}, {sites})"
        if shape == "spread" and sites <= 5:
            return repr([self.number(f"{name}{j + 1}") for j in range(sites)])
        return f"[{first!r}] + [{second!r}] * {sites - 1}"

    def digits(self):
        wanted = self.kind == "digits" or (self.kind == "complex" and self.chance(0.3))
        return ", digits=30" if wanted else ""

    def scale(self, large):
        """Return the most sites and particles for a job, which may be a `large` one."""
        if not large or self.kind == "symbolic" or self.chance(0.25):
            return (3, 2) if self.kind == "symbolic" else (5, 3)
        return (1500, 120) if self.kind == "float" else (150, 20)

    def text(self, contents):
        """Return sites as the paper writes them. None is a free site."""
        return ",".join(
            "*" if site is None else "".join(str(a) * k for a, k in enumerate(site, 1)) or "-"
            for site in contents
        )

    def rates(self):
        return self.one_of("", "", f"lam={self.number('lam')!r}", "right=2, left='1/3'", "left=1")

    def boundary(self):
        return self.one_of("", "", "boundary='mixed'", f"twist={self.one_of(1.001, '3/2', 1j)!r}")

    def method(self, *others):
        cutoff, fock = self.randint(2, 6), "method='fock'"
        options = "", f"{fock}, cutoff={cutoff}", f"{fock}, cutoff={cutoff}", fock
        return self.one_of(*options, f"{fock}, tolerance=1e-6", *others)


class Ring:
    """A process and one of its sectors, as the text of each."""

    def site(self):
        return self.draw.one_of(0, self.draw.randrange(self.sites))

    def pattern(self):
        """Return some first sites, which mostly hold the rarest species that they can."""
        length = self.draw.one_of(1, 2, 2, 2, 3, 4)
        free = [0 < j < length - 1 and self.draw.chance(0.5) for j in range(length)]
        sites = range(min(length, self.sites))
        return self.draw.text(None if free[j] else self.contents(j) for j in sites)

    def config(self):
        return f"{self.floats}.sample({self.sector}, 1, {self.draw.randrange(99)})[0]"


class ZeroRange(Ring):
    def __init__(self, draw, large=False):
        self.draw, (sites, particles) = draw, draw.scale(large)
        self.sites = draw.size(sites, draw.one_of(1, 2, 3))
        species = draw.one_of(1, 2, 2, 2, 2, 3, 3)
        sizes = (draw.one_of(1, draw.size(particles), draw.size(particles)) for _ in range(species))
        self.sector = tuple(0 if draw.chance(0.04) else k for k in sizes)
        mu = f"0, {self.sites}" if draw.chance(0.06) else draw.each_site("mu", self.sites)
        self.process = f"Z({draw.q()!r}, {mu}{draw.digits()})"
        self.floats = f"Z(0.5, {draw.one_of(0.3, 0.3, 0.999)}, {self.sites})"

    def contents(self, site):
        return self.draw.parts(self.draw.one_of(0, 1, 1, 2, 3), len(self.sector))


class Exclusion(Ring):
    def __init__(self, draw, large=False):
        self.draw, (sites, capacity) = draw, draw.scale(large)
        if draw.chance(0.6):
            self.capacities = (1,) * draw.size(sites, draw.one_of(3, max(3, sites // 10)))
            text = f"(1,) * {len(self.capacities)}"
        else:
            self.capacities = tuple(draw.size(capacity) for _ in range(draw.randint(2, 3)))
            text = repr(self.capacities)
        self.sites, slots = len(self.capacities), sum(self.capacities)
        components = min(slots, draw.one_of(2, 3, 3, 3, 4))
        rare = [min(draw.size(3), slots // components) for _ in range(components - 1)]
        rare.insert(draw.one_of(0, len(rare), draw.randint(0, len(rare))), slots - sum(rare))
        self.sector = tuple(rare) if draw.chance(0.7) else draw.parts(slots, components)
        w = f", {draw.each_site('w', self.sites)}" if draw.chance(0.3) else ""
        self.process = f"E({draw.q()!r}, {text}{w}{draw.digits()})"
        self.floats = f"E(0.5, {text})"
        self._order = sorted(range(components), key=lambda a: self.sector[a] + 3 * draw.random())

    def contents(self, site):
        """One slot holds a rare component, and any others the commonest."""
        counts = [0] * len(self.sector)
        counts[self._order[site % len(counts)]] += 1
        counts[self._order[-1]] += self.capacities[site] - 1
        return counts


def call(function, *arguments):
    """Return the text of a call. Empty arguments are left out."""
    return f"{function}({', '.join(str(x) for x in arguments if x != '')})"


def observables(d):
    """Yield the calls that both processes have, and that need no list of the sector."""
    ring = d.one_of(ZeroRange, Exclusion)(d, large=True)
    P, sector = ring.process, ring.sector
    for _ in range(2):
        yield call(f"{P}.density", sector)
        yield call(f"{P}.covariance", sector, ring.site())
        yield call(f"{P}.marginal", sector, repr(ring.pattern()))
        yield call(f"{P}.marginal", sector, repr(ring.pattern()))
    species = d.one_of(None, d.randrange(len(sector)))
    yield call(f"{P}.occupation_law", sector, species, ring.site())
    yield call(f"{P}.joint_law", sector, ring.site())
    yield call(f"{P}.{d.one_of('probability', 'log_probability')}", ring.config())
    yield call(f"{P}.{d.one_of('normalization', 'log_normalization')}", sector)
    yield call(f"{P}.sample", sector, d.size(20), d.randrange(99))
    yield call(f"{P}.current", sector, d.rates() if isinstance(ring, ZeroRange) else "")


def rare_particles(d):
    """Yield calls about a few particles, or a few holes, on a long ring of the ASEP."""
    d.kind, d.above_one = "float", d.chance(0.5)
    sites, rare = d.size(1500, 100), d.counts(d.one_of(2, 2, 3), 2, 1)
    at = d.one_of(0, len(rare), d.randint(0, len(rare)))
    sector, P = (*rare[:at], sites - sum(rare), *rare[at:]), f"E({d.q()}, (1,) * {sites})"
    labels = d.sample([str(a + 1) for a in range(len(sector)) if a != at], 2)
    yield call(f"{P}.marginal", sector, repr(",".join(labels)))
    yield call(f"{P}.marginal", sector, repr(",*,".join(labels)))
    yield call(f"{P}.covariance", sector)


def zero_range(d):
    ring, long = ZeroRange(d), ZeroRange(d, large=True)
    P, sector, lam = ring.process, ring.sector, repr(d.number("lam"))
    state = call(f"{P}.stationary", sector, d.method("method='nullspace'"))
    H = call(f"{P}.generator", sector, d.one_of("", "right=2, left='1/3'"), d.boundary())
    T = call(f"{P}.transfer_matrix", sector, lam, d.boundary())
    yield from (state, state, H, T, call(f"{P}.weights", sector))
    for _ in range(4):
        yield call(f"{P}.trace", ring.config(), d.method())
    yield call(f"{long.process}.trace", long.config())
    held = d.randint(0, 3)
    given = f"given={d.parts(held, 2)} + (0,) * {long.sites - 2}"
    yield call(f"{long.process}.density", (held, long.sector[-1]), given)
    yield call(f"{long.process}.occupation_law", (held, long.sector[-1]), 1, long.site(), given)
    yield call(f"{long.process}.slowest_mode", long.sector[0], d.rates())
    yield call(f"{long.process}.current_cumulants", long.sector[0], d.randint(1, 4), d.rates())
    yield call(f"{P}.simulate", sector, d.size(50), d.rates(), "frames=9, seed=1")
    yield f"{P}.simulate({sector}, 50, seed=1).average(lambda c: c[0, 0])"
    yield call(f"{P}.expectation", "lambda c: c[:, 0, -1] ** 2", sector, d.one_of("", "99, 1"))
    yield call("qb.check_stationary", state)
    yield call("qb.check_balance", P, ring.config())
    yield call("qb.cutoff_convergence", P, sector, [4, 9])
    yield call("qb.stationary_vector", d.one_of(H, T))
    yield call("qb.leading_eigenvalues", d.one_of(H, T), d.randint(1, 3))
    yield call("qb.evolve", d.one_of(H, T), ring.config(), d.randint(0, 3))
    yield call("reloaded", state, repr(d.one_of("state.json", "state.npz")))
    yield state + d.one_of(".to_pandas()", ".to_text('csv').count(',')", ".get('1')")
    yield H + d.one_of(".to_sympy()", ".to_pandas()", ".to_latex().count('&')")
    yield H + d.one_of(".trace()", ".transpose()", ".to_numpy()", ".to_scipy()", " ** 2", " == 0")


def exclusion(d):
    ring = Exclusion(d)
    P, sector = ring.process, ring.sector
    model = call("qb.VertexModel", repr(d.q()), ring.capacities[:3], d.randint(1, 2))
    yield from [call(f"{P}.stationary", sector)] * 3
    yield call(f"{P}.generator", sector)
    yield call(f"{P}.expectation", "lambda c: c[:, 0, 0]", sector, d.one_of("", "99, 1"))
    yield call(f"{P}.sample", sector, 3, 1, "labels=True")
    yield call("qb.check_stationary", call(f"{P}.stationary", sector))
    yield call("qb.asep_generator", sector, repr(d.q()))
    yield call(f"{model}.transfer_matrix", 1, repr(d.number("z")), d.one_of("", "reservoir=1"))
    yield model + d.one_of(".markov_matrix(1)", ".yang_matrix(0)", ".hamiltonian(sign=-1)")


def line(d):
    d.kind = "float"
    densities = [d.one_of(1, 0.3, 2, 0.02, 1e-4, 1e-10, 0) for _ in range(d.randint(1, 3))]
    q, mu = d.q(), d.number("mu")
    I = call("I", q, mu, densities)
    sites = [d.parts(d.randint(0, 2), len(densities)) for _ in range(d.one_of(1, 1, 2, 3))]
    yield call(f"{I}.current", d.rates())
    yield call(f"{I}.joint_law")
    yield call(f"{I}.covariance", [-1, 0, 1, d.size(3000)])
    yield call(f"{I}.marginal", repr(d.text(sites)))
    yield call(f"{I}.sample", d.size(30), 3, 1)
    yield call(f"I({q}, {mu}, [1]).profile", d.counts(2, 3), [-1, 0, 1, d.size(99)])
    yield call(f"I({q}, {mu}, [1]).occupation_law", d.counts(2, 3), d.size(99) - 3)
    yield f"{I}.fugacities"


def _expression(d, letters, depth):
    """Return the text of a random sum or product of the letters."""
    if depth == 0:
        return d.choice(letters)
    left, right = (_expression(d, letters, d.randrange(depth)) for _ in range(2))
    scalar, base = repr(d.number("x")), repr(d.number("q"))
    return d.one_of(
        f"({left} @ {right})",
        f"({left} @ {right})",
        f"({left} {d.one_of('+', '-')} {right})",
        f"({left} {d.one_of('*', '/')} {scalar})",
        f"(1 - {left}) ** {d.one_of(2, -1)}",
        f"qb.q_pochhammer({left}, {base}, {d.one_of(2, -1)})",
        f"qb.q_pochhammer({left}, A.q, inf)",
    )


def operators(d):
    q, copies, cutoff = repr(d.q()), d.one_of(1, 1, 2), d.randint(2, 5)
    letters = [f"A.{x}({copy})" for x in "bck" for copy in range(copies)] + ["A.identity()"]
    x, y = (_expression(d, letters, d.randint(1, 3)) for _ in range(2))
    in_the_algebra = [x, f"({x}).trace()", f"({x}).to_matrix({cutoff})", f"{x} == {y}"]
    in_the_algebra += [f"({x}).expand({d.randint(0, 3)})", f"({x}).subs('q', '1/2')"]
    in_the_algebra += [f"({x}) / ({y})", f"qb.tensor({x}, {y})", f"qb.check_equal({x}, {y}, 2)"]
    in_the_algebra += [f"({x}).trace(twist={d.number('z')!r})", f"({x}).expand(2).diff('x')"]
    for body in [*in_the_algebra, f"bool(({x}).to_latex())"]:
        yield f"(lambda A: {body})(qb.BosonAlgebra({q}, {copies}))"
    state = (1,) * copies
    of_the_space = d.one_of(f"A.dual({x})", f"A.trace({x})", f"A.pairing({state}, {state}, {x})")
    of_the_matrix = d.one_of(f"({x}).diff('q')", f"({x}).subs('q', 0.5)", f"qb.tensor({x}, {y})")
    for body in (x, of_the_space, of_the_matrix):
        yield f"(lambda A: {body})(qb.FockSpace({q}, {cutoff}, {copies}))"


def zf_algebra(d):
    n, q, mu, lam = d.one_of(2, 2, 3), repr(d.q()), repr(d.number("mu")), repr(d.number("lam"))
    alpha, beta, cutoff = d.counts(n, 2), d.counts(n, 1), d.randint(2, 4)
    zf = call("qb.ZFAlgebra", n, q, d.one_of("", cutoff))
    method = d.one_of("", "'product'", "'recursion'")
    yield call(f"{zf}.{d.one_of('X', 'Z')}", alpha, mu, method)
    yield zf + d.one_of(f".g({alpha}, {mu})", f".K({alpha})", ".A(1, 1)", f".Y(2, {mu})")
    yield call(f"{zf}.V", 1, mu, d.one_of("", "inverse=True"))
    yield call(f"{zf}.generating_function", lam, [d.number(f"w{a}") for a in range(n)], 2)
    yield f"({zf}.X({alpha}, {mu}) @ {zf}.X({beta}, {lam})).trace()"
    yield call("qb.zf_operator", alpha, mu, q, cutoff)
    options = d.one_of("", "height=2", "cutoff=4", "form='Z'")
    yield call("qb.check_zf", alpha, beta, mu, lam, q, options)
    yield call("qb.check_zf_all", 2, 1, mu, lam, q, options)


def r_matrices(d):
    q, z, mu, lam = (repr(x) for x in (d.q(), *map(d.number, ("z", "mu", "lam"))))
    l, m, epsilon = d.randint(1, 2), d.randint(1, 2), d.counts(d.randint(2, 3), 1)
    group, stochastic = call("qb.QuantumGroup", epsilon, q), d.chance(0.5)
    generator = repr(d.one_of("e", "f", "k", "k^-1"))
    yield call("qb.r_matrix", l, m, z, q, epsilon, stochastic)
    yield call("qb.factorized_r_matrix", 1, m, q, epsilon, stochastic)
    yield f"qb.check_yang_baxter(*(qb.r_matrix(1, 1, z, {q}, {epsilon}) for z in (3, 15, 5)))"
    yield call("qb.phi", d.counts(2, 1), d.counts(2, 9), lam, mu, q)
    yield call("qb.script_s", lam, mu, q, d.counts(2, 2), d.one_of("", d.counts(2, 1)))
    yield call(d.one_of("qb.three_d_r", "qb.three_d_l"), q, 2)
    yield call(f"{group}.representation", generator, 1, l, z)
    yield call(f"{group}.coproduct", generator, 0, (l, m), f"({z}, 2)", f"opposite={stochastic}")
    yield group + d.one_of(".D(0, 1)", f".intertwiner_dimension({l}, {m}, 3, 7)")
    yield call("qb.q_binomial", d.size(40), d.size(9), q)
    yield call("qb.q_pochhammer", z, q, d.one_of(d.size(40), -2, "inf"))


def _mu_file(d):
    """Return the text of a table of mu values, as a person or a program might save it."""
    separator = d.one_of(",", ";", "\t", " ")
    form = d.one_of("{}", "{}", "{:.3e}", "{:.2E}")
    columns = {"mu": [form.format(d.randint(1, 99) / 100) for _ in range(3)]}
    if d.chance(0.5):
        columns = {"site": [*map(form.format, d.sample([1, 2, 3], 3))]} | columns
    if d.chance(0.3):
        columns = {"name": ["AAA", "CCG", "T"]} | columns
    rows = [[*columns], *zip(*columns.values(), strict=True)][d.one_of(0, 0, 1) :]
    rows = zip(*rows, strict=True) if d.chance(0.2) else rows
    title = d.one_of("", "", "My ring\n\n", "q = 0.5\n", "# ")
    return title + "\n".join(map(separator.join, rows))


def tools(d):
    sector, sites = d.counts(2, 2, 1), d.randint(2, 3)
    floats, line = f"Z(0.5, spread(0.2, 0.4, {sites}))", "I(0.5, 0.3, [1])"
    fixed = {"mu": d.number("mu"), "sites": sites, "sector": sector}
    quantity = repr(d.one_of("density", "current", "covariance"))
    sweep = call("qb.parameter_sweep", quantity, {"q": [d.q(), d.q()]}, fixed)
    flags = f"--sector {sector[0]},{sector[1]} --q {d.q()} --mu {d.number('mu')} --sites {sites}"
    names = "stationary", "density", "covariance", "joint-law", "current", "eigenvalues"
    yield from (call("qb.read_mu", f"written({_mu_file(d)!r})") for _ in range(4))
    yield from (f"command({f'{d.choice(names)} {flags} --format csv'!r})" for _ in range(2))
    yield f"[point.value for point in {sweep}]"
    yield d.one_of(
        call("qb.check_conjecture", sector, 2),
        f"qb.conjecture_scan((1, 1), {sites})",
        f"[result.verdict for result in qb.verify({d.one_of('5.7', '2.6', '5.4')!r})]",
        call("qb.q_boson_generator", sector, sites, repr(d.q())),
        call("qb.tazrp_generator", sector, sites),
        call("qb.sector_size", sector, d.size(999)),
        f"qb.parse_config(qb.format_config({[d.counts(2, 2) for _ in range(sites)]}))",
        f"dict(qb.Executor().run(abs, {sector}))",
        f"qb.Matrix(['a', 'b'], [[1, {d.q()!r}], [0, 2]]) ** -1",
    )
    yield "qb.plot." + d.one_of(
        f"density_profile({floats}.density({sector}))",
        f"covariance({floats}.covariance({sector}))",
        f"law({floats}.joint_law({sector}))",
        f"configuration({floats}.sample({sector}, 1, 1)[0])",
        f"space_time({floats}.simulate({sector}, 3, seed=1))",
        f"cutoff_error(qb.cutoff_convergence({floats}, {sector}, [4, 9]))",
        f"profile({line}.profile({sector}, range(4)), range(4))",
        f"sweep({sweep})",
    )


SUBJECTS = {
    observables: 39,
    rare_particles: 1,
    zero_range: 22,
    exclusion: 5,
    line: 7,
    operators: 12,
    zf_algebra: 4,
    r_matrices: 4,
    tools: 6,
}
"""Each yields some calls, of which one is taken; and how often each is drawn."""


def random_calls(seed, count):
    """Return the distinct calls among that many draws. A larger count only adds calls."""
    calls = []
    for number in range(count):
        draw = Draw(f"{seed} {number}")
        (subject,) = draw.choices([*SUBJECTS], SUBJECTS.values())
        calls.append(draw.choice([*subject(draw)]))
    return [*dict.fromkeys(calls)]


if __name__ == "__main__":
    print(*random_calls(seed=1, count=50), sep="\n")
