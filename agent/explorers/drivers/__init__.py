"""Explorers that are programs of their own. docs/chemistry/drivers.md describes the protocol."""
