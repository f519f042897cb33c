from support import forward  # noqa: D100

forward(globals(), "benchmarks/benchmark_published.py")
