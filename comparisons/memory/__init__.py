"""Which format needs less memory at equal accuracy."""
