"""Fock spaces, normal ordering and the Zamolodchikov-Faddeev operators (Section 5)."""
