"""The stiff solvers: Rodas5P for ensembles, and BDF with a Krylov iteration for large networks."""
