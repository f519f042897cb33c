"""Lowering the rank of a train or of an unevaluated sum, and measuring such a sum."""
