"""The validated, frozen description of a centre."""
