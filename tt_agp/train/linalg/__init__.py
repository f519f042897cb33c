"""The algebra of a train: block matrices, cores in one array, frames and contractions.

Nothing here knows of a Hamiltonian or of the equation.
"""
