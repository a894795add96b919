"""What each species is to the chemist (substrate, catalyst, product), read from the fluxes."""
