"""Trains as matrix product operators, and as the objects of other libraries."""
