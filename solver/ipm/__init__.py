"""A sparse primal-dual interior-point method for any smooth nonlinear program."""
