"""What QAOA circuits reach for their gates, with and without a device."""
