"""Which bonds of some reactants may break and form, and how high the barrier may be."""
