"""Writes docs/validation.md: python -m benchmarks.validation"""
