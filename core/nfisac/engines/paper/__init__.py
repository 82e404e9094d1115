"""Algorithm 1 of the paper, step for step, on CVXPY and SCS."""
