"""Gauge potentials along a path, and the states that they carry."""
