"""Long runs: many workers, kills and lost nodes."""
