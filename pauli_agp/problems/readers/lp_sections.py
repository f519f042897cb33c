"""The tokens of an LP file, section by section.

The format reserves no words, so a `gen` or an `st` that starts a line may be a heading or a name.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from pauli_agp.problems.readers.text import MINUS_SIGNS, Line, Text, quote

_HEADING = re.compile(
    r"(?P<objective>m(?:in|ax)(?:imi[sz]e|imum)?)|(?P<bounds>bounds?)|(?P<end>end)"
    r"|(?P<rows>subject\s+to|such\s+that|s\.?t\.?|lazy\s+constraints|user\s+cuts)"
    r"|(?P<binary>bin(?:ary|aries)?)|(?P<integer>gen(?:erals?)?|integers?)"
    r"|(?P<other>sos|semis?|semi-continuous|general\s+constraints|pwlobj)",
    re.I,
)
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?)|->|(?P<sign>[+-])"
    r"|(?P<relation>[<>]=?|=[<>=]?)"
    r"|(?P<name>^(?:subject\s+to|such\s+that|(?:lazy|general)\s+constraints|user\s+cuts"
    r"|semi-continuous)\b"
    r"|[^\s0-9.,;+\-*^<>=:/\[\]](?:\[[^\s\[\]*^]*\]|\([^\s()*^]*\)|[^\s+\-*^<>=:\[\]])*)|\S",
    re.I,
)
_DECLARATIONS = ("binary", "integer")


class Token(NamedTuple):
    """A "number", "sign", "relation" or "name", or else a symbol, whose kind is itself."""

    kind: str
    text: str
    line: Line


def read_sections(data: bytes) -> tuple[str, dict[str, list[Token]]]:
    """Return the sense, and the tokens of "objective", "rows", "bounds", "binary" and "integer"."""
    text = Text(data, comment=r"\\|^\s*#(?!\S)", words=True)  # a name may start with #
    titles = text.skip_titles(lambda line: _HEADING.fullmatch(next(_tokens(line)).text))
    tokens = [token for line in text.lines for token in _tokens(line)]
    section = _first_section(tokens, titles)
    sections: dict[str, list[Token]] = defaultdict(list)
    layout, start = _Layout(tokens), 0
    for k, token in enumerate(tokens[1:], 1):
        heading = layout.heading(k, section, start)
        if section == "end" or heading == "objective":
            raise token.line.unexpected("one objective, and nothing after 'End'")
        if heading:
            section, start = heading, k
        elif section == "other":
            raise token.line.error(
                f"A section of {quote(tokens[start].text)} is not taken. Restate it with binary "
                "variables and linear constraints."
            )
        elif (token.kind, k) != (":", start + 1):
            sections[section].append(token)
    if section != "end":
        raise text.lines[-1].error("The file stops without 'End'. Check that it is whole.")
    return "maximise" if tokens[0].text.lower().startswith("max") else "minimise", sections


def _first_section(tokens: list[Token], titles: list[Line]) -> str:
    """A model may have no objective, but one that has lost its heading is no title."""
    section = _keyword(tokens[0])
    if section is None:
        raise tokens[0].line.unexpected("'Minimize' or 'Maximize'")
    if section != "objective":
        names = {token.text for token in tokens if token.kind == "name"}
        if any(token.text in names for line in titles for token in _tokens(line)):
            raise titles[0].unexpected("'Minimize' or 'Maximize'")
    return section


class _Layout:
    """Tells headings from names: by their neighbours, and failing that by their indentation."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = [*tokens, Token("", "", tokens[-1].line)]
        self.mentions = Counter(token.text for token in tokens)
        self.margin = tokens[0].line.indent
        self.seen: set[str] = set()
        self.declared: set[str] = set()

    def heading(self, k: int, section: str, start: int) -> str | None:
        """The section that token k opens, if any, when token `start` opened `section`."""
        token = self.tokens[k]
        keyword = _keyword(token) if self.tokens[k - 1].line is not token.line else None
        if keyword and not self._is_name(k, keyword, section, start):
            return keyword
        self.seen.add(token.text)
        if section in _DECLARATIONS:
            self.declared.add(token.text)
        return None

    def _is_name(self, k: int, keyword: str, section: str, start: int) -> bool:
        before, token, after = self.tokens[k - 1 : k + 2]
        indented = token.line.indent > self.margin
        if not after.kind or len(token.text.split()) > 1:
            return False
        if before.kind in ("sign", "relation", "*", "[") or after.kind in ("relation", "*", "^"):
            return True
        if after.kind == ":":
            return self._is_label(k, keyword, section, start)
        if section in _DECLARATIONS and token.text not in self.seen:
            return indented and keyword in ("objective", "rows")
        if self.mentions[token.text] == 1:  # a variable is both used and declared
            return False
        if section in ("objective", "rows") and after.kind != "sign":
            last = section == "objective" and _keyword(after) is not None
            return last and (indented or before.kind in ("number", ":"))
        if section == "bounds":
            return after.text.lower() == "free"
        if indented or self.tokens[start + 1].line.indent > self.margin:
            return indented
        return token.text not in self.declared

    def _is_label(self, k: int, keyword: str, section: str, start: int) -> bool:
        """Whether `word:` names the objective or a row. A heading may have a colon too."""
        if section == "objective":
            return k == start + 1 and keyword != "end"
        if keyword == "bounds":
            return section == "rows" and self.tokens[k].line.indent > self.margin
        kinds = {token.kind for token in self.tokens[k + 2 : k + 5]}
        return section == "rows" and bool(kinds & {"number", "sign", "relation"})


def _keyword(token: Token) -> str | None:
    found = _HEADING.fullmatch(token.text)
    return found and found.lastgroup


def _tokens(line: Line) -> Iterator[Token]:
    for found in _TOKEN.finditer(line.text.translate(MINUS_SIGNS)):
        if found.lastgroup == "number" and math.isinf(float(found[0])):
            raise line.error(f"{quote(found[0])} is too large for a double. Rescale the problem.")
        yield Token(found.lastgroup or found[0], found[0], line)
