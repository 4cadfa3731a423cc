"""The computation behind lifegof: fits, tests and simulations."""
