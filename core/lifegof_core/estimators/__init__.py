"""Estimators that solve a whole batch of samples at once."""
