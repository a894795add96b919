"""The exploration as a plain state machine: events in, requests out, no Ray and no files."""
