"""bqpjson, whose objective is scale·(offset + linear terms + quadratic terms)."""

from typing import Any

from pauli_agp.errors import InputError
from pauli_agp.problems.polynomials import Polynomial
from pauli_agp.problems.readers.documents import is_json_number, label, parse_object

_DOMAINS = {"spin": "spin", "boolean": "binary"}
_ENDS = {"linear_terms": ("id",), "quadratic_terms": ("id_tail", "id_head")}


def read(data: bytes) -> Polynomial:
    """Read a model. Its qubits are in the order of `variable_ids`."""
    document = parse_object(data)
    domain = _DOMAINS.get(str(document.get("variable_domain")).strip().lower())
    if domain is None:
        raise _fault("its variable_domain is neither spin nor boolean")
    variables = [label(name) for name in _list(document, "variable_ids")]
    known, scale = set(variables), _number(document, "scale")
    terms: list[tuple[list, float]] = [([], scale * _number(document, "offset"))]
    for key, ends in _ENDS.items():
        for term in _list(document, key):
            weight = scale * _number(term, "coeff")
            terms.append(([label(term.get(end)) for end in ends], weight))
            if not known.issuperset(terms[-1][0]):
                raise _fault(f"the term {str(term)[:60]} is not on its variable_ids")
    if len(known) < len(variables):
        raise _fault("one of its variable_ids occurs twice")
    return Polynomial(terms, domain, variables)


def _list(document: dict[str, Any], key: str) -> list[Any]:
    if not isinstance(document.get(key), list):
        raise _fault(f"it has no list {key!r}")
    return document[key]


def _number(entry: Any, key: str) -> float:
    if not (isinstance(entry, dict) and is_json_number(entry.get(key))):
        raise _fault(f"its {key!r} is missing or no number")
    return float(entry[key])


def _fault(fault: str) -> InputError:
    return InputError(f"This is no valid bqpjson: {fault}. Mend that, or export it again.")
