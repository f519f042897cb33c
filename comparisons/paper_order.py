from support import forward  # noqa: D100

forward(globals(), "paper/paper_order.py")
