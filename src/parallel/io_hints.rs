//! The hints with which MPI-IO opens a snapshot.

use mpi::ffi::{self, MPI_Info};
use std::ffi::CStr;
use std::mem::MaybeUninit;

/// Each rank writes its own rows in a collective transfer, and passes none to an aggregator. An aggregator whose write
/// fails leaves the others waiting inside MPI-IO for good, and Open MPI's reports success. Sieving would need locks.
const HINTS: [[&CStr; 2]; 3] =
    [[c"collective_buffering", c"false"], [c"romio_cb_write", c"disable"], [c"romio_ds_write", c"disable"]];

pub(crate) struct IoHints(MPI_Info);

impl IoHints {
    /// MPI must be running.
    pub fn new() -> Self {
        let mut info = MaybeUninit::uninit();
        // SAFETY: MPI fills the handle or ends the job, and it copies the strings, which end in a null.
        unsafe {
            ffi::MPI_Info_create(info.as_mut_ptr());
            for [key, value] in HINTS {
                ffi::MPI_Info_set(info.assume_init(), key.as_ptr(), value.as_ptr());
            }
            Self(info.assume_init())
        }
    }

    pub fn as_raw(&self) -> MPI_Info {
        self.0
    }
}

impl Drop for IoHints {
    fn drop(&mut self) {
        // SAFETY: the handle is live, and whoever was given it has made a copy.
        unsafe { ffi::MPI_Info_free(&raw mut self.0) };
    }
}
