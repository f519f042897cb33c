from support import forward  # noqa: D100

forward(globals(), "benchmarks/check_bounds.py")
