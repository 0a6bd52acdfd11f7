//! What the launcher says about this process, in its environment.

use super::backend::library_version;
use crate::error::{Error, Result};

/// The variables for the number of processes and for this one's rank: those of Open MPI, of MVAPICH, of MPICH and its
/// kin, and of Slurm. An `mpirun` may run inside a step of Slurm, so the first that is set counts.
const VARIABLES: [[&str; 2]; 4] = [
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
    ["MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"],
    ["PMI_SIZE", "PMI_RANK"],
    [SLURM_SIZE, "SLURM_PROCID"],
];
const SLURM_SIZE: &str = "SLURM_STEP_NUM_TASKS";

/// A launcher that has started several processes, of which MPI knows nothing.
pub(crate) struct ForeignLauncher {
    variable: &'static str,
    size: usize,
    pub rank: usize,
}

impl ForeignLauncher {
    /// MPI has understood the launcher if it has found any other rank.
    pub(super) fn find(world_size: usize) -> Option<Self> {
        // A shell or a script that Slurm has started hands its variables on to programs that are meant to run alone.
        let is_a_task = number("SLURM_TASK_PID").is_none_or(|task| task == std::process::id() as usize);
        let (variable, size, rank) = VARIABLES
            .into_iter()
            .filter(|&[size, _]| size != SLURM_SIZE || is_a_task)
            .find_map(|[size, rank]| Some((size, number(size)?, number(rank).unwrap_or(0))))?;
        (world_size == 1 && size > 1).then_some(Self { variable, size, rank })
    }

    pub fn refuse<T>(&self) -> Result<T> {
        let (Self { variable, size, .. }, library) = (self, library_version());
        Err(Error::bad_input(format!(
            "the launcher has started {size} processes ({variable} = {size}), but MPI sees 1 rank, so each would solve \
             the whole case alone\nhelp: use the mpirun of {library}, which kernmpi was built with, or give srun the \
             --mpi option that suits it; if separate runs are meant, start each with `env -u {variable}`"
        )))
    }
}

/// Whether a launcher that Open MPI can talk to has started this process. Hydra, which sets the last, is not one.
pub(super) fn may_suit_open_mpi() -> bool {
    let is_set = |name| std::env::var_os(name).is_some();
    is_set("PMIX_RANK") || is_set("OMPI_COMM_WORLD_RANK") || (is_set("PMI_RANK") && !is_set("MPI_LOCALNRANKS"))
}

fn number(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.trim().parse().ok()
}
