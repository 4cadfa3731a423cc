"""The HTTP API, file readers, pictures and the command line."""
