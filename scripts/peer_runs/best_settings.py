"""The fastest settings found for each peer that reach each problem's target. Every run checks the error again.

What was tried, besides the grid and the step or tolerance:

- CVODE: differences of order 2 to 8; BDF and Adams; GMRES with 3 to 20 vectors, and fixed-point iteration.
  No preconditioner was tried. It leaves space to its user, so it has two entries: with the best order, and
  with the second-order differences that most users write.
- Dedalus: RK222, RK443, CNAB2 and SBDF2 to SBDF4.
- py-pde: Euler's method at its limit of stability. The step is then so short that the grid sets the error, and
  py-pde's other explicit methods need more evaluations to stay stable. Its implicit methods were not tried.

The Schnakenberg error is erratic below 36²: an odd coarser grid may pass by luck, and is not used.
"""

from peer_runs.cvode import Cvode
from peer_runs.dedalus_runs import Dedalus
from peer_runs.etdrk4 import Etdrk4
from peer_runs.outcome import Settings
from peer_runs.problems import CHANNEL, SCHNAKENBERG, WAVE, Problem
from peer_runs.py_pde import PyPde

PEERS: dict[str, dict[Problem, Settings]] = {
    "etdrk4": {SCHNAKENBERG: Etdrk4(36, 80), WAVE: Etdrk4(5, 8)},
    "cvode": {
        SCHNAKENBERG: Cvode(36, 6, "adams", 1e-4, 5),
        WAVE: Cvode(10, 8, "adams", 1e-3, 5),
        CHANNEL: Cvode(22, 4, "adams", 3e-4, 5),
    },
    "cvode-order-2": {
        SCHNAKENBERG: Cvode(160, 2, "bdf", 1e-6, 20),
        WAVE: Cvode(224, 2, "bdf", 1e-6, 5),
        CHANNEL: Cvode(76, 2, "bdf", 1e-3, 5),
    },
    "dedalus": {
        SCHNAKENBERG: Dedalus((36, 36), "SBDF3", 200),
        WAVE: Dedalus((6, 6), "SBDF3", 34),
        CHANNEL: Dedalus((12, 16), "SBDF3", 45),
    },
    "py-pde": {
        SCHNAKENBERG: PyPde(152, "euler", 92500),
        WAVE: PyPde(224, "euler", 7700),
        CHANNEL: PyPde(80, "euler", 950),
    },
    "py-pde-fourier": {SCHNAKENBERG: PyPde(36, "euler", 13000, spectral=True)},
}
