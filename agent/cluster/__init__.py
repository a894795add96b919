"""Everything that touches Ray. `connection` must be used before anything imports Ray itself."""
