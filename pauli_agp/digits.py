"""Bounds as text."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context


def outwards(bound: float, *, lower: bool = False) -> str:
    """Write a bound to two digits, rounding an upper one up and a lower one down.

    >>> outwards(0.1201), outwards(0.1299, lower=True), outwards(1234.0), outwards(0.1)
    ('0.13', '0.12', '1300', '0.1')
    """
    context = Context(prec=2, rounding=ROUND_FLOOR if lower else ROUND_CEILING)
    return f"{float(context.create_decimal(repr(float(bound)))):g}"
