"""Gates and noise channels on a state that lists only the bit strings with an amplitude."""
