from support import forward  # noqa: D100

forward(globals(), "driving/mpo_evolution.py")
