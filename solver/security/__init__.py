"""N-1: contingency analysis, and the security-constrained OPF (SCOPF) with listed outages."""
