from support import forward  # noqa: D100

forward(globals(), "paper/truncation.py")
