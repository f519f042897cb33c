"""Steps on the whole network, forwards for the energy and backwards for its derivatives."""

from typing import Any, NamedTuple

import numpy as np
from numba.typed import List

from pauli_agp.compiled.sharing import borrow
from pauli_agp.qaoa.evaluators.network.bond import Split, expectation, split, split_adjoint
from pauli_agp.qaoa.evaluators.network.matrices import (
    add,
    dagger_times,
    empty,
    inner,
    kernel,
    scale_rows,
    times,
    times_dagger,
    with_rows,
    zeros,
)

_LETTERS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1j], [1j, 0]]])
_PAULIS = np.array([np.kron(first, second) for first in _LETTERS for second in _LETTERS])
_COLUMNS = np.abs(_PAULIS).argmax(axis=2)  # of the one element in each row
_ELEMENTS = _PAULIS.sum(axis=2)


class Table(NamedTuple):
    """The steps as the kernels read them. The legs of all sites are numbered in one sequence.

    Attributes:
        first_leg: Where the legs of each site start.
        edges: The edge of each leg.
        sites: The two sites of each step.
        legs: The two legs that it joins.
        measures: Whether it is a measurement.
        first_entry: Where its entries start.
        paulis: For each entry, 4 × the code of the first site's letter + that of the second's.
    """

    first_leg: np.ndarray
    edges: np.ndarray
    sites: np.ndarray
    legs: np.ndarray
    measures: np.ndarray
    first_entry: np.ndarray
    paulis: np.ndarray


class State(NamedTuple):
    """A tensor for each site, with the qubit's index first, and a diagonal message on each edge.

    Attributes:
        tensors: All of them, each with room to grow.
        offsets: Where each site's tensor starts.
        bonds: The present dimension of each edge.
        schmidt: The Schmidt values of each edge. Both of its tensors hold their square roots.
    """

    tensors: np.ndarray
    offsets: np.ndarray
    bonds: np.ndarray
    schmidt: np.ndarray


class Side(NamedTuple):
    """One site of a step: its tensor as the matrix A, the diagonal of W, and A†WA."""

    matrix: np.ndarray
    weights: np.ndarray
    gram: np.ndarray


@kernel
def advance(
    table: Table,
    state: State,
    values: np.ndarray,
    limits: np.ndarray,
    cutoff: float,
    steps: tuple[int, int],
    notes: np.ndarray,
    taped: bool,
) -> Any:
    """Take some steps, and return their tape if it is wanted.

    A step's row of `notes` gets the energy that it measures or the weight that it drops, and then
    its `Sizes`.
    """
    table, state = borrow(table), borrow(state)
    values, limits, notes = borrow((values, limits, notes))
    tape = List()
    for step in range(steps[0], steps[1]):
        edge = table.edges[table.legs[step, 0]]
        a, b = _side(table, state, step, 0), _side(table, state, step, 1)
        operator = _operator(table, values, step)
        before = np.empty(state.bonds[edge])
        for k in range(len(before)):
            before[k] = state.schmidt[edge, k]
        notes[step, 1], notes[step, 2], notes[step, 3] = len(a.matrix), len(b.matrix), len(before)
        if table.measures[step]:
            notes[step, 0], n_bar, m_bar = expectation(operator, a.gram, b.gram)
            done = Split(n_bar, m_bar, operator, operator, before, before, 1.0, 1.0)
        else:
            done = split(operator, a.gram, b.gram, len(b.matrix), limits[step], cutoff)
            notes[step, 0], notes[step, 4] = np.log(done.norm), len(done.schmidt)
            _set_bond(state, edge, done.schmidt)
            for end, (side, factor) in enumerate(((a, done.x), (b, done.y))):
                matrix = times(side.matrix, with_rows(factor, len(side.gram)))
                _fold(matrix, _tensor(table, state, step, end))
        if taped:
            tape.append((a, b, operator, before, done))
    return tape


@kernel
def retreat(
    table: Table,
    state: State,
    messages: np.ndarray,
    values: np.ndarray,
    penalty: float,
    first: int,
    tape: Any,
    slopes: np.ndarray,
) -> None:
    """Use up a tape, undoing its steps, and note the energy's derivative by each of their angles.

    On the way back `state.tensors` holds the derivatives by the tensors, and `messages` those by
    the message that enters through each leg.
    """
    table, state = borrow(table), borrow(state)
    messages, values, slopes = borrow((messages, values, slopes))
    for step in range(first + len(tape) - 1, first - 1, -1):
        a, b, gate, before, done = tape.pop()
        a_bar = _unfold(_tensor(table, state, step, 0))
        b_bar = _unfold(_tensor(table, state, step, 1))
        n_bar, m_bar = done.x, done.y
        if not table.measures[step]:
            width, kept = len(a.gram), len(done.schmidt)
            bars = (
                with_rows(dagger_times(a.matrix, a_bar), 2 * width),
                with_rows(dagger_times(b.matrix, b_bar), 2 * width),
                _take(messages[table.legs[step, 1]], kept),
                _take(messages[table.legs[step, 0]], kept),
            )
            gate_bar, n_bar, m_bar = split_adjoint(gate, a.gram, b.gram, done, bars, penalty)
            _note_slopes(table, values, step, gate, gate_bar, slopes)
            a_bar = times_dagger(a_bar, with_rows(done.x, width))
            b_bar = times_dagger(b_bar, with_rows(done.y, width))
            _set_bond(state, table.edges[table.legs[step, 0]], before)
        for end, (side, bar, gram_bar) in enumerate(((a, a_bar, n_bar), (b, b_bar, m_bar))):
            pull = scale_rows(times(side.matrix, gram_bar), side.weights)
            _fold(add(bar, 2.0, pull), _tensor(table, state, step, end))
            _add_message_adjoints(table, state, step, end, pull, side.matrix, messages)


@inner
def _tensor(table: Table, state: State, step: int, end: int) -> np.ndarray:
    """View a site's tensor with the axes: qubit, earlier legs, the step's leg, later legs."""
    site, own = table.sites[step, end], table.legs[step, end]
    earlier, bond, later = 1, state.bonds[table.edges[own]], 1
    for leg in range(table.first_leg[site], own):
        earlier *= state.bonds[table.edges[leg]]
    for leg in range(own + 1, table.first_leg[site + 1]):
        later *= state.bonds[table.edges[leg]]
    start = state.offsets[site]
    numbers = state.tensors[start : start + 2 * earlier * bond * later]
    return numbers.reshape(2, earlier, bond, later)


@inner
def _unfold(tensor: np.ndarray) -> np.ndarray:
    _, earlier, bond, later = tensor.shape
    matrix = empty(earlier * later, 2 * bond)
    for s in range(2):
        for p in range(earlier):
            for q in range(later):
                for i in range(bond):
                    matrix[p * later + q, s * bond + i] = tensor[s, p, i, q]
    return matrix


@inner
def _fold(matrix: np.ndarray, tensor: np.ndarray) -> None:
    _, earlier, bond, later = tensor.shape
    for s in range(2):
        for p in range(earlier):
            for q in range(later):
                for i in range(bond):
                    tensor[s, p, i, q] = matrix[p * later + q, s * bond + i]


@inner
def _side(table: Table, state: State, step: int, end: int) -> Side:
    matrix = _unfold(_tensor(table, state, step, end))
    site = table.sites[step, end]
    weights, count = np.empty(len(matrix)), 1
    weights[0] = 1.0
    for leg in range(table.first_leg[site], table.first_leg[site + 1]):
        if leg != table.legs[step, end]:
            edge = table.edges[leg]
            bond = state.bonds[edge]
            for p in range(count - 1, -1, -1):
                weight = weights[p]
                for i in range(bond):
                    weights[p * bond + i] = weight * state.schmidt[edge, i]
            count *= bond
    return Side(matrix, weights, dagger_times(matrix, scale_rows(matrix, weights)))


@inner
def _set_bond(state: State, edge: int, schmidt: np.ndarray) -> None:
    state.bonds[edge] = len(schmidt)
    for k in range(len(schmidt)):
        state.schmidt[edge, k] = schmidt[k]


@inner
def _take(message: np.ndarray, bond: int) -> np.ndarray:
    """Return the corner that is in use, and clear it."""
    corner = empty(bond, bond)
    for i in range(bond):
        for j in range(bond):
            corner[i, j], message[i, j] = message[i, j], 0
    return corner


@inner
def _add_message_adjoints(
    table: Table,
    state: State,
    step: int,
    end: int,
    pull: np.ndarray,
    matrix: np.ndarray,
    messages: np.ndarray,
) -> None:
    """Trace W̄ = AN̄A† down to each of the other legs, given `pull` = WAN̄."""
    site, earlier = table.sites[step, end], 1
    for leg in range(table.first_leg[site], table.first_leg[site + 1]):
        if leg != table.legs[step, end]:
            edge = table.edges[leg]
            bond = state.bonds[edge]
            block = dagger_times(_leg_last(matrix, earlier, bond), _leg_last(pull, earlier, bond))
            for i in range(bond):
                inverse = 1 / state.schmidt[edge, i]
                for j in range(bond):
                    messages[leg, i, j] += inverse * block[j, i]
            earlier *= bond


@inner
def _leg_last(matrix: np.ndarray, earlier: int, bond: int) -> np.ndarray:
    """Rearrange a tensor so that one of its legs numbers the columns."""
    rows = with_rows(matrix, earlier * bond)
    later = rows.shape[1]
    out = empty(earlier * later, bond)
    for p in range(earlier):
        for i in range(bond):
            for q in range(later):
                out[p * later + q, i] = rows[p * bond + i, q]
    return out


@inner
def _operator(table: Table, values: np.ndarray, step: int) -> np.ndarray:
    """Return the gate of a step, or the operator that it measures."""
    operator, spare = zeros(4, 4), zeros(4, 4)
    for row in range(4):
        operator[row, row] = not table.measures[step]
    for entry in range(table.first_entry[step], table.first_entry[step + 1]):
        pauli = table.paulis[entry]
        if table.measures[step]:
            for row in range(4):
                operator[row, _COLUMNS[pauli, row]] += values[entry] * _ELEMENTS[pauli, row]
        else:
            _rotate(operator, pauli, values[entry], spare)
            operator, spare = spare, operator
    return operator


@inner
def _rotate(matrix: np.ndarray, pauli: int, angle: float, out: np.ndarray) -> None:
    cos, sin = np.cos(angle), -1j * np.sin(angle)
    for row in range(4):
        other, factor = _COLUMNS[pauli, row], sin * _ELEMENTS[pauli, row]
        for k in range(4):
            out[row, k] = cos * matrix[row, k] + factor * matrix[other, k]


@inner
def _note_slopes(
    table: Table,
    values: np.ndarray,
    step: int,
    gate: np.ndarray,
    gate_bar: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """Peel the rotations off a gate and its derivative, from the last to the first."""
    spare, spare_bar = zeros(4, 4), zeros(4, 4)
    for entry in range(table.first_entry[step + 1] - 1, table.first_entry[step] - 1, -1):
        pauli = table.paulis[entry]
        for row in range(4):
            for k in range(4):
                turned = _ELEMENTS[pauli, row] * gate[_COLUMNS[pauli, row], k]
                slopes[entry] += (gate_bar[row, k].conjugate() * turned).imag
        _rotate(gate, pauli, -values[entry], spare)
        _rotate(gate_bar, pauli, -values[entry], spare_bar)
        gate, spare, gate_bar, spare_bar = spare, gate, spare_bar, gate_bar
