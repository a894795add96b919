"""The stiff solvers, one method in each file. `selection` chooses among them."""
