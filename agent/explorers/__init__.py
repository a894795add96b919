"""Explorers: where new reactions and better energies come from."""
