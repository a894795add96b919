"""Explorers that are programs of their own. docs/drivers.md describes the protocol."""
