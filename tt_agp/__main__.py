"""`python -m tt_agp` is `tt-agp`."""

from tt_agp.cli import main

if __name__ == "__main__":
    main()
