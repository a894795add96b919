"""Results as CSV tables and supporting information."""
