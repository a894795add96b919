"""An analysis as summary.json and tables."""
