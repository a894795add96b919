"""Having the state machine's requests done by workers, wherever those are."""
