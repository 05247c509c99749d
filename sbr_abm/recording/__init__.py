"""From batches of events to a run folder."""
