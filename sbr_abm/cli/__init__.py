"""The `sbr` program: parse, call, print."""
