"""The queue of two species: its service step, and the law of a site after one lap of the ring."""
