"""Force a route, or see which were taken. The package knows nothing of this.

The benchmarks use it too.
"""

import contextlib
from dataclasses import replace
from unittest import mock

from qboson_mps.core.runtime import costs
from qboson_mps.core.runtime.costs import by_price
from qboson_mps.stationary.observables.fourier import plan as fourier_plan


@contextlib.contextmanager
def steered(*names, barred=None):
    """Take the named routes wherever they are offered, and never the one that is `barred`. It
    gives a list of all that are taken."""
    taken = []

    def recorded(route):
        def run():
            taken.append(route)
            return route.run()

        return replace(route, run=run)

    def ranked(offered):
        routes = by_price(route for route in offered if route.name != barred)
        return [*map(recorded, [route for route in routes if route.name in names] or routes)]

    # Beside a quick exact route, the Fourier sums are not even offered.
    quick = 0 if any(name.startswith("Fourier") for name in names) else fourier_plan.QUICK
    with (
        mock.patch.object(costs, "by_price", ranked),
        mock.patch.object(fourier_plan, "QUICK", quick),
    ):
        yield taken
