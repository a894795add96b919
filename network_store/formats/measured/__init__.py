"""Tables of measured concentrations. See docs/input/measured.md."""
