"""The truncated trace approaches the exact one geometrically, within the reported bound."""

import qboson_mps as qb

zrp, sector = qb.ZeroRangeProcess(0.5, [0.2, 0.3, 0.4]), (2, 1, 1)

print("cutoff  error    bound")
for cutoff, error, bound in qb.cutoff_convergence(zrp, sector, range(8, 44, 4)):
    assert error <= bound
    print(f"{cutoff:6}  {error:.1e}  {bound:.1e}")

state = zrp.stationary(sector, "fock", tolerance=1e-9)
print(f"A tolerance of 1e-9 takes cutoff {state.cutoff}, with the bound {state.error:.1e}.")
