"""Everything that speaks Pauli sums. The public names are in `tt_agp`."""
