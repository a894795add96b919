"""How well the exploration, the refinement and the intervals do their job."""
