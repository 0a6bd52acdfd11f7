//! The output directory: snapshots, the XDMF series, the history and the summary.

mod checksum;
mod directory;
mod files;
mod hdf;
mod header;
mod history;
mod labels;
mod region;
mod resume;
mod share;
mod snapshot;
mod stored;
mod summary;
mod unreadable;
mod writer;
mod xdmf;

pub(crate) use directory::Picture;
pub(crate) use files::{replace_file, replace_file_with};
pub(crate) use header::{Header, SnapshotMetadata};
pub(crate) use history::{History, read_series};
pub(crate) use region::Region;
pub(crate) use resume::Earlier;
pub(crate) use share::Share;
pub(crate) use stored::Stored;
pub use summary::{FieldSummary, Status, Summary};
pub use writer::Existing;
pub(crate) use writer::{Output, WriteReason, snapshots_in, write_snapshot};
