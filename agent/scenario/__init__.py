"""The settings of a run, and the scenarios that come with kinscout."""
