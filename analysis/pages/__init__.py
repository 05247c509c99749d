"""Pages that work offline, and the charts on them."""
