"""The searches for an ansatz's parameters. They see only an evaluator."""
