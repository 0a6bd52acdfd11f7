//! Lets all ranks write one file through parallel HDF5, so that a failure on some of them hangs none.
//!
//! When MPI-IO fails on one rank, HDF5 skips that rank's next collective calls, and so deadlocks inside `H5Fflush` or
//! `H5Fclose` before its caller can learn of the error. This file therefore defines the MPI-IO functions that HDF5
//! writes with, as MPI's profiling interface allows. During a shared write they note a failure and report success, so
//! HDF5 stays in step, and the ranks agree on the failure afterwards. At any other time they only pass the call on.
//!
//! MPI-IO can deadlock within itself too, as when Open MPI opens a file on only some ranks. A watchdog on each rank
//! ends the job if that rank has noted a failure, or its `errno` shows one, and the ranks do not come to agree.

use super::abort::Watchdog;
use super::communicator::Communicator;
use super::errno::Errno;
use crate::error::{Error, Result};
use mpi::ffi::{self, MPI_Count, MPI_Datatype, MPI_File, MPI_Offset, MPI_Status};
use mpi::traits::CommunicatorCollectives;
use std::cell::RefCell;
use std::ffi::{CStr, c_int, c_void};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

const SUCCESS: c_int = ffi::MPI_SUCCESS as c_int;

/// What has gone wrong on this rank.
struct Failures {
    /// The name that the file is to have.
    path: PathBuf,
    first: OnceLock<Error>,
    errno: Errno,
}

thread_local! {
    static CURRENT: RefCell<Option<(Communicator, Arc<Failures>)>> = const { RefCell::new(None) };
}

impl Failures {
    /// The system's reason is clearer than a library's. Returns the first failure.
    fn note(&self, cause: String) -> Error {
        self.first.get_or_init(|| self.in_errno().unwrap_or_else(|| Error::output("write", &self.path, cause))).clone()
    }

    fn in_errno(&self) -> Option<Error> {
        self.errno.storage_error().map(|cause| Error::output("write", &self.path, cause))
    }
}

/// Collective. Runs `task`, which writes the file `partial` that is to become `path`, and gives every rank the same
/// error. After an error of its own, `task` must return at once and close nothing, because closing is collective.
pub(crate) fn write_together<T>(
    world: &Communicator,
    [partial, path]: [&Path; 2],
    task: impl FnOnce() -> std::result::Result<T, String>,
) -> Result<T> {
    // SAFETY: the only other thread to use it is the watchdog, which is joined before this function returns.
    let errno = unsafe { Errno::of_this_thread() };
    let failures = Arc::new(Failures { path: path.into(), first: OnceLock::new(), errno });
    // A single rank has none to wait for.
    let _watchdog = world.others().map(|_| {
        let (partial, failures) = (std::path::absolute(partial).unwrap_or_else(|_| partial.into()), failures.clone());
        Watchdog::start(world.rank, partial, move || failures.first.get().cloned().or_else(|| failures.in_errno()))
    });
    CURRENT.set(Some((world.clone(), failures.clone())));
    errno.clear();
    let outcome = task().map_err(|cause| failures.note(cause));
    errno.clear();
    CURRENT.set(None);
    let value = world.agree(outcome).inspect_err(|_| world.mark_unfit_to_finalise())?;
    world.agree(failures.first.get().map_or(Ok(value), |error| Err(error.clone())))
}

/// HDF5 may call MPI-IO while the process exits, when the thread's variables are gone.
fn current() -> Option<(Communicator, Arc<Failures>)> {
    CURRENT.try_with(|current| current.borrow().clone()).ok().flatten()
}

/// Makes a call of MPI-IO. `is_whole` says whether it did all that it was asked to.
fn hide_failure(call: impl FnOnce() -> c_int, is_whole: impl FnOnce() -> bool) -> c_int {
    let Some((_, failures)) = current() else { return call() };
    failures.errno.clear();
    let code = call();
    if !is_whole() || code != SUCCESS {
        failures.note(describe(code));
    }
    SUCCESS
}

fn hide_error(call: impl FnOnce() -> c_int) -> c_int {
    hide_failure(call, || true)
}

fn describe(code: c_int) -> String {
    if code == SUCCESS {
        return "MPI-IO wrote only a part of it".into();
    }
    let (mut text, mut length) = ([0u8; ffi::MPI_MAX_ERROR_STRING as usize + 1], 0);
    // SAFETY: the buffer has the length that MPI asks for.
    unsafe { ffi::MPI_Error_string(code, text.as_mut_ptr().cast(), &raw mut length) };
    let text = CStr::from_bytes_until_nul(&text).unwrap_or_default().to_string_lossy();
    format!("MPI-IO reports: {}", text.split_whitespace().collect::<Vec<_>>().join(" "))
}

/// Returns whether `status` counts all the bytes of a write, and makes it do so.
///
/// # Safety
/// The arguments must be those of a write by HDF5, which asks for a status and builds all its types from bytes.
unsafe fn complete(status: *mut MPI_Status, count: c_int, kind: MPI_Datatype) -> bool {
    let (mut size, mut written): (MPI_Count, MPI_Count) = (0, 0);
    // SAFETY: the caller vouches for the status and the type.
    unsafe {
        ffi::MPI_Type_size_x(kind, &raw mut size);
        ffi::MPI_Get_elements_x(status, kind, &raw mut written);
        let bytes = size * MPI_Count::from(count);
        if written != bytes {
            ffi::MPI_Status_set_elements_x(status, kind, bytes);
        }
        written == bytes || bytes == 0
    }
}

/// Defines an MPI function, whose body gets the real one as a closure. That is the next definition that the loader
/// finds, so a profiler still sees the call, or the `PMPI` one in a static build.
macro_rules! intercept {
    ($name:ident, $profiled:ident, ($($argument:ident: $kind:ty),*), |$real:ident| $body:expr) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: $kind),*) -> c_int {
            type Function = unsafe extern "C" fn($($kind),*) -> c_int;
            // SAFETY: the name ends in a null, MPI fixes the function's type, and the arguments are the caller's own.
            let $real = || unsafe {
                let next = libc::dlsym(libc::RTLD_NEXT, concat!(stringify!($name), "\0").as_ptr().cast());
                std::mem::transmute::<*mut c_void, Option<Function>>(next).unwrap_or(ffi::$profiled)($($argument),*)
            };
            $body
        }
    };
}

intercept!(
    MPI_File_write_at,
    PMPI_File_write_at,
    (file: MPI_File, at: MPI_Offset, values: *const c_void, count: c_int, kind: MPI_Datatype, status: *mut MPI_Status),
    // SAFETY: during a shared write, the caller is HDF5.
    |real| hide_failure(real, || unsafe { complete(status, count, kind) })
);

intercept!(
    MPI_File_write_at_all,
    PMPI_File_write_at_all,
    (file: MPI_File, at: MPI_Offset, values: *const c_void, count: c_int, kind: MPI_Datatype, status: *mut MPI_Status),
    |real| {
        // SAFETY: during a shared write, the caller is HDF5.
        let code = hide_failure(real, || unsafe { complete(status, count, kind) });
        // A rank that has failed may have left the others inside the call, where its next message would be mistaken.
        if let Some(mpi) = current().as_ref().and_then(|(world, _)| world.others()) {
            mpi.data.barrier();
        }
        code
    }
);

intercept!(MPI_File_set_size, PMPI_File_set_size, (file: MPI_File, size: MPI_Offset), |real| hide_error(real));
intercept!(MPI_File_sync, PMPI_File_sync, (file: MPI_File), |real| hide_error(real));
intercept!(MPI_File_close, PMPI_File_close, (file: *mut MPI_File), |real| hide_error(real));
