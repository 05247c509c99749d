"""The scheduler's hook, and the built-in policies."""
