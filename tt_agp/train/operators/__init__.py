"""Between Pauli strings and trains, and the bracket with a Hamiltonian as a TT operator."""
