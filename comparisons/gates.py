from support import forward  # noqa: D100

forward(globals(), "circuits/gates.py")
