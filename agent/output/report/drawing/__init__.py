"""What the figures share: their style, graph layout and structural formulas."""
