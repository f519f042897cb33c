"""A user's own V2 estimator and sampler: their jobs, and the checks that come first."""
