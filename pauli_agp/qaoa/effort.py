"""What work costs, and how much of it each stage of a run gets, in nominal seconds of one core.

Work is counted from sizes and never timed, so that a run takes the same path on a busy machine.
The prices are rounded timings of a core with AVX2. They only have to be right to a factor of about
two: another price changes how long a search goes on, and never what an evaluator computes.
"""

# Prices: the statevector engine.
ENGINE_BYTES_A_SECOND = 2.4e10  # of a state, through one step
ENGINE_STEP = 1e-6  # to work out its matrices
ENGINE_STAGE = 3e-5  # in Python

# Prices: the tensor network.
NETWORK_STEP = 5e-6
NETWORK_PRODUCT = 3.5e-10  # for each complex multiplication in a tensor
NETWORK_ELEMENT = 1e-7  # of a matrix that is diagonalised

# Prices: Aer.
AER_GATE = 1e-4
AER_AMPLITUDE = 4e-9  # through one gate
AER_SVD = 3e-5
AER_SVD_ENTRY = 3e-6  # of a matrix of the bond's size, for bonds up to 32

ENERGIES_A_GRADIENT = 4

# Allowances: searches.
RAMP_SCAN = 2.5  # of the paper's box of parameters
SHORT_SEARCH = 2.0  # of one outline, to tell whether it is promising
SHORT_SEARCHES = 20.0  # of all the outlines of one circuit
# Fused layers get the most, since each of their energies is several times dearer.
FULL_SEARCH = {"plain": 1.0, "standard": 5.0, "counterdiabatic": 15.0}
# For each budget on the way, where a search works up to its own by doubling.
DOUBLING_SHORT_SEARCHES = 3.5
DOUBLING_FULL_SEARCH = (3.0, 10.0)  # the least and the most, and between them
DOUBLING_STEPS = 50  # the work of so many gradients
RETUNING = 5.0  # of one circuit for its best shots, on a statevector
RETUNING_ON_SHOTS = 20.0

# Allowances: simulations.
AER_SAMPLING = 15.0  # beyond it, shots are drawn from the engine's state
MPS_CIRCUIT = 15.0  # for a tuned circuit
MPS_ENERGY = 2.0  # for one energy of a search
NETWORK_UNCUT_ENERGY = 5e-3  # below it, an energy of a search needs no cutoff
NETWORK_UNCUT_ESTIMATE = 1.0  # and below it, one that is reported needs none

# Threads.
NETWORK_TASK = 6e-4  # the least that is worth handing to a thread
PROXY_THREADS = 5e-3  # the least energy that is worth sharing among threads
LONGEST_CALL = 0.2  # the most that Ctrl-C should wait for
