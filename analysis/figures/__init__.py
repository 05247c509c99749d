"""From events to sums, and from sums to figures with intervals and verdicts."""
