"""Drawing samples, and turning statistics into p-values."""
