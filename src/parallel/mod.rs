//! The process grid, halos, the scan of carries, transposes and reductions. No other module calls MPI.

mod abort;
mod agreement;
mod backend;
mod carries;
mod communicator;
mod errno;
mod io_hints;
mod launcher;
mod line_comm;
mod message;
mod partition;
mod process_grid;
mod scan;
mod scan_plan;
mod session;
mod shared_write;
mod sharing;
mod tasks;
#[cfg(test)]
mod tests;
mod transpose;

pub(crate) use abort::abort_on_panic;
pub(crate) use backend::library_version;
pub(crate) use carries::{Recurrence, clear};
pub(crate) use communicator::{Communicator, Traffic};
pub(crate) use io_hints::IoHints;
pub(crate) use line_comm::LineComm;
pub(crate) use message::Buffers;
pub(crate) use partition::Partition;
pub(crate) use process_grid::ProcessGrid;
pub(crate) use scan::PrefixScan;
pub(crate) use scan_plan::{MESSAGE_COST, ScanPlan};
pub(crate) use session::Session;
pub(crate) use shared_write::write_together;
pub(crate) use tasks::{complete, pause, timed, together, until};
#[cfg(test)]
pub(crate) use tests::on_ranks;
pub(crate) use transpose::Transposer;
