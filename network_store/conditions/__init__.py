"""A network under its conditions: temperature, standard state, diffusion and flow."""
