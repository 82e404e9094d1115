"""The optimisers, behind the one contract in `contract`."""
