from support import forward  # noqa: D100

forward(globals(), "memory/memory_accuracy.py")
