"""Any other problem than the paper's, with gradients from JAX. See docs/engines.md."""
