VERSION = "0.1.0"
SUMMARY_VERSION = 1  # the format of summary.json
