"""What the steps of a computation cost. Every estimate is a count of these.

The unit is one *operation*: what NumPy does to one float of an array, about a nanosecond.
`python benchmarks/machine.py` measures them. Only their ratios choose a route, and a factor of two
in any of them changes little.
"""

GATHER = 3
"""Reading or writing one number through an index."""

TRANSCENDENTAL = 10
"""The logarithm of a sum of two exponentials."""

SORT = 50
"""Sorting, for each number sorted."""

OBJECT_OPERATION = 100
"""One operation on a short rational, mpf value or polynomial in an array."""

NUMPY_CALL = 1000
"""One call of NumPy on small arrays, or a few lines of Python."""

BLAS_SPEEDUP = 15
"""Multiplications and additions of a matrix product in the time of one operation."""

LOAD_NUMBA = 500_000_000
"""Importing Numba, and reading one compiled loop from its cache."""

COMPILE_LOOP = 2_000_000_000
"""Compiling one loop that is not in that cache."""

LANES = 8
"""Floats that a compiled loop handles as one vector."""

SECOND = 10**9

BLOCK = 2**16
"""Numbers that are handled at once, so that they stay in the processor's cache."""
