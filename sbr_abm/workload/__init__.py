"""All of a run's randomness: who arrives when, how much work they bring and how long they will wait."""
