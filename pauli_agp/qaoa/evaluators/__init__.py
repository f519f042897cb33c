"""The ways to get the energy of an ansatz. `protocol` says what each of them offers."""
