"""`plan`, `optimize` and `schedule`. Each finds a result and then writes it, so lies above both jobs."""
