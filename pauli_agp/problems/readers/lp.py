"""Unconstrained CPLEX LP files.

`dimod.lp` reads them, but it names no line, and drops in silence what it does not know: an
objective under "Maximise", an SOS section, the rest of a line after a semicolon. So we check each
section's grammar here, and hand dimod a clean copy in which the variables are v0, v1, ...
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pauli_agp.errors import InputError
from pauli_agp.problems.convert import binary_quadratic
from pauli_agp.problems.model import Model, check_size
from pauli_agp.problems.readers.text import MINUS_SIGNS, Line, Text, check_name, quote

SENSE = r"m(?:in|ax)(?:imi[sz]e|imum)?"
_HEADING = re.compile(
    rf"(?:(?P<objective>{SENSE})|(?P<constraints>subject\s+to|such\s+that|s\.?t\.?|sos"
    r"|semi(?:s|-continuous)?|(?:lazy|general)\s+constraints)|(?P<bounds>bounds?)"
    r"|(?P<binary>bin(?:ary|aries)?)|(?P<general>gen(?:erals?)?|integers?)|(?P<end>end))"
    r"(?::?$|:?\s)",
    re.I,
)

# Each token has a one-letter kind, so that a section's grammar is a pattern over those letters.
_TOKEN = re.compile(
    r"(?P<n>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?)|(?P<s>[+-])|[<>]=?|=[<>]?"
    r"|(?:\^|\]\s*/)\s*2(?![0-9.])|(?P<v>[^\s0-9.,;+\-*^<>=:/\[\]][^\s+\-*^<>=:\[\]]*)|\S",
    re.I,
)
# The tokens with a fixed meaning: their kind, and how dimod spells them.
_SYMBOLS = {
    **dict.fromkeys(("<", "<=", "=<"), ("<", "<=")),
    **dict.fromkeys((">", ">=", "=>"), (">", ">=")),
    **dict.fromkeys(("inf", "infinity"), ("i", "inf")),
    **{word: (word[0], word) for word in ("=", ":", "*", "^2", "[", "]/2", "free")},
}
_LIMIT = "s?[ni]"
_PRODUCT = r"n?v(?:\^|\*v)"
_TERM = rf"(?:n?v|n|\[s?{_PRODUCT}(?:s{_PRODUCT})*\])"
_GRAMMAR = {
    "objective": (
        rf"^v:(?:s?{_TERM})?|^{_TERM}|s{_TERM}",
        "a term such as '+ 2 x + [ x * y ] / 2'",
    ),
    "bounds": (
        f"vf|v[<>=]{_LIMIT}|{_LIMIT}(?:<v<{_LIMIT}|[<>=]v)",
        "a bound such as '0 <= x <= 1'",
    ),
    "binary": ("v", "the name of a variable"),
    "general": ("v", "the name of a variable"),
}


class _Token(NamedTuple):
    kind: str
    text: str
    line: Line


def read_lp(data: bytes) -> Model:
    """Read an objective over bits. The qubits are the free variables, in order of appearance."""
    try:
        import dimod.lp
    except ImportError:
        raise InputError(
            'Reading an LP file needs dimod. Install it with: pip install ".[dimod]" in the '
            "source folder, or pip install dimod."
        ) from None
    text = Text(data, comment=r"\\|^\s*#(?!\S)")  # a name may start with #
    text.skip_titles(lambda line: _HEADING.match(line.text))
    sense, sections = _sections(text)
    mentions: dict[str, Line] = {}
    for token in (token for tokens in sections.values() for token in tokens if token.kind == "v"):
        mentions.setdefault(check_name(token.line, token.text), token.line)
    check_size(len(mentions), len(mentions))
    aliases = {name: f"v{k}" for k, name in enumerate(mentions)}
    try:
        parsed = dimod.lp.loads("\n".join(_clean_copy(sections, aliases)))
    except (ValueError, RuntimeError) as error:
        raise InputError(f"dimod cannot read this LP file ({error}). Export it again.") from None
    values = {name: _value(parsed, aliases[name], name, line) for name, line in mentions.items()}
    fixed = {name: value for name, value in values.items() if value is not None}
    model = _substitute(parsed.objective, aliases, fixed)
    return replace(model, cost=-model.cost, sense=sense) if sense == "maximise" else model


def _sections(text: Text) -> tuple[str, dict[str, list[_Token]]]:
    """Return the sense, and the checked tokens of each section."""
    first = _HEADING.match(text.lines[0].text)
    if not first or first.lastgroup != "objective":
        raise text.lines[0].unexpected("'Minimize' or 'Maximize'")
    sections: dict[str, list[_Token]] = {name: [] for name in _GRAMMAR}
    section = ""
    for line in text.lines:
        content = line.text.translate(MINUS_SIGNS)
        heading = _HEADING.match(content)
        if section == "end" or (section and heading and heading.lastgroup == "objective"):
            raise line.unexpected("one objective, and nothing after 'End'")
        if heading:
            section, content = str(heading.lastgroup), content[heading.end() :]
        if content and section not in sections:
            raise line.error(
                f"{quote(line.text)} is a constraint, and only unconstrained problems are taken. "
                "Add each constraint to the objective as a penalty, as dimod.cqm_to_bqm does."
            )
        if content:
            sections[section] += _tokens(line, content)
    if section != "end":
        raise text.lines[-1].error("The file stops without 'End'. Check that it is whole.")
    for sign, bracket in pairwise(sections["objective"]):
        if (sign.text, bracket.text) == ("-", "["):
            raise sign.line.error("A minus stands before '['. Move it to each term inside.")
    for name, tokens in sections.items():
        _check_grammar(tokens, *_GRAMMAR[name])
    if [token.kind for token in sections["objective"][:2]] == ["v", ":"]:
        del sections["objective"][:2]  # the objective's name
    return "maximise" if first[0].lower().startswith("max") else "minimise", sections


def _tokens(line: Line, content: str) -> Iterator[_Token]:
    for found in _TOKEN.finditer(content):
        kind, word = found.lastgroup, found[0]
        if kind == "n" and math.isinf(float(word)):
            raise line.error(f"{quote(word)} is too large for a double. Rescale the problem.")
        yield _Token(*_SYMBOLS.get("".join(word.lower().split()), (kind or "?", word)), line)


def _check_grammar(tokens: list[_Token], item: str, layout: str) -> None:
    kinds, position, pattern = "".join(token.kind for token in tokens), 0, re.compile(item)
    while position < len(kinds):
        found = pattern.match(kinds, position)
        if not found:
            # A bracket spans many lines, so point past the products in it that are sound.
            sound = re.compile(rf"s?\[(?:s?{_PRODUCT})*|").match(kinds, position)
            raise tokens[min(sound.end() if sound else 0, len(kinds) - 1)].line.unexpected(layout)
        position = found.end()


def _clean_copy(sections: dict[str, list[_Token]], aliases: dict[str, str]) -> Iterator[str]:
    """The lines of the file for dimod, which would negate the objective of a maximisation."""
    for name, tokens in sections.items():
        yield "minimize" if name == "objective" else name
        yield " ".join(aliases[t.text] if t.kind == "v" else t.text for t in tokens)
    yield "end"


def _value(parsed: Any, alias: str, name: str, line: Line) -> float | None:
    """The value of a fixed variable, or None for a bit."""
    low, high = parsed.lower_bound(alias), parsed.upper_bound(alias)
    whole = parsed.vartype(alias).name != "REAL"
    if whole:
        low, high = math.ceil(low), math.floor(high)
    if low == high and abs(low) < 1e15:  # dimod turns an infinite bound into a large one
        return int(low) if whole else float(low)
    if whole and (low, high) == (0, 1):
        return None
    raise line.error(
        f"{quote(name)} is {'an integer' if whole else 'continuous'} from {low:g} to {high:g}. "
        "List it under Binary, fix it under Bounds, or encode it in bits."
    )


def _substitute(objective: Any, aliases: dict[str, str], fixed: dict[str, float]) -> Model:
    """The objective over the free variables."""
    free = [name for name in aliases if name not in fixed]
    qubit = {aliases[name]: k for k, name in enumerate(free)}
    value = {aliases[name]: number for name, number in fixed.items()}
    linear, pairs, biases, offset = [0.0] * len(free), [], [], float(objective.offset)
    terms = [((v,), bias) for v, bias in objective.linear.items()]
    for factors, bias in [*terms, *objective.quadratic.items()]:
        weight = float(bias) * math.prod(value.get(v, 1) for v in factors)
        match sorted({qubit[v] for v in factors if v in qubit}):  # a bit is its own square
            case []:
                offset += weight
            case [one]:
                linear[one] += weight
            case pair:
                pairs.append(pair)
                biases.append(weight)
    ends = np.array(pairs, dtype=np.intp).reshape(-1, 2)
    model = binary_quadratic(free, ends, [*linear, *biases, offset], spins=False)
    return replace(model, fixed=fixed)
