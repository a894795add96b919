"""Results as the fields of summary.json."""
