"""The report: one page that stands alone, and its figures as files."""
