"""Checks the claims of the paper by running kernmpi, and writes the results into docs/verification.md.

The paper is Wang, Christlieb, Jiang and Zhang, "A Kernel Based Unconditionally Stable Scheme for Nonlinear Parabolic
Partial Differential Equations", arXiv:2001.04093.
"""
