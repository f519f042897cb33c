"""What is reported of a tuned circuit: energies, shots and the ends of the spectrum."""
