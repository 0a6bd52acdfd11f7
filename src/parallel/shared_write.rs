//! Lets all ranks write one file through parallel HDF5, so that a failure on some of them hangs none.
//!
//! When MPI-IO fails on one rank, HDF5 skips that rank's next collective calls, and so deadlocks inside `H5Fflush` or
//! `H5Fclose` before its caller can learn of the error. This file therefore defines the MPI-IO functions that HDF5
//! writes with, as MPI's profiling interface allows. During a shared write they note a failure and report success, so
//! HDF5 stays in step, and the ranks agree on the failure afterwards. At any other time they only pass the call on.

use super::abort::Watchdog;
use super::communicator::Communicator;
use crate::error::{Error, Result};
use mpi::ffi::{self, MPI_Count, MPI_Datatype, MPI_File, MPI_Offset, MPI_Status};
use mpi::traits::CommunicatorCollectives;
use std::cell::{OnceCell, RefCell};
use std::ffi::{CStr, c_int, c_void};
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

const SUCCESS: c_int = ffi::MPI_SUCCESS as c_int;

struct SharedWrite {
    world: Communicator,
    /// The name that the file is to have, and the one under which it is written.
    path: PathBuf,
    partial: PathBuf,
    /// The first failure on this rank. The watchdog ends the job if the ranks are stuck after all.
    failure: OnceCell<(Error, Option<Watchdog>)>,
}

thread_local! {
    static CURRENT: RefCell<Option<Rc<SharedWrite>>> = const { RefCell::new(None) };
}

impl SharedWrite {
    fn fail(&self, cause: String) -> Error {
        self.failure.get_or_init(|| self.arm(cause)).0.clone()
    }

    /// A single rank has none to wait for, and needs no watchdog.
    fn arm(&self, cause: String) -> (Error, Option<Watchdog>) {
        let error = Error::output("write", &self.path, cause);
        let watchdog = self.world.others().map(|_| Watchdog::arm(self.world.rank, error.clone(), self.partial.clone()));
        (error, watchdog)
    }
}

/// Collective. Runs `task`, which writes the file `partial` that is to become `path`, and gives every rank the same
/// error. After an error of its own, `task` must return at once and close nothing, because closing is collective.
pub(crate) fn write_together<T>(
    world: &Communicator,
    [partial, path]: [&Path; 2],
    task: impl FnOnce() -> std::result::Result<T, String>,
) -> Result<T> {
    let partial = std::path::absolute(partial).unwrap_or_else(|_| partial.into());
    let write = Rc::new(SharedWrite { world: world.clone(), path: path.into(), partial, failure: OnceCell::new() });
    CURRENT.set(Some(write.clone()));
    let outcome = task().map_err(|cause| write.fail(cause));
    CURRENT.set(None);
    let value = world.agree(outcome).inspect_err(|_| world.mark_unfit_to_finalise())?;
    world.agree(write.failure.get().map_or(Ok(value), |(error, _)| Err(error.clone())))
}

/// HDF5 may call MPI-IO while the process exits, when the thread's variables are gone.
fn current() -> Option<Rc<SharedWrite>> {
    CURRENT.try_with(|current| current.borrow().clone()).ok().flatten()
}

/// Makes a call of MPI-IO. `is_whole` says whether it did all that it was asked to.
fn hide_failure(call: impl FnOnce() -> c_int, is_whole: impl FnOnce() -> bool, then: Then) -> c_int {
    let Some(write) = current() else { return call() };
    // SAFETY: no descriptor is negative, so this only replaces the `errno` of an earlier call.
    unsafe { libc::close(-1) };
    let (code, system) = (call(), storage_error());
    if !is_whole() || code != SUCCESS {
        write.fail(system.as_ref().map_or_else(|| describe(code), io::Error::to_string));
    }
    if let (Then::WaitForAll, Some(mpi)) = (then, write.world.others()) {
        // Where a site forces aggregators on Open MPI, `errno` is the only sign that one has given up.
        let _watchdog = system.filter(|_| write.failure.get().is_none()).map(|cause| write.arm(cause.to_string()));
        mpi.data.barrier();
    }
    SUCCESS
}

fn hide_error(call: impl FnOnce() -> c_int) -> c_int {
    hide_failure(call, || true, Then::GoOn)
}

enum Then {
    GoOn,
    /// A rank that has failed may have left the others inside the call, where its next message would be mistaken.
    WaitForAll,
}

/// Open MPI's own MPI-IO gives no reason for a failure, but leaves the system's in `errno`.
fn storage_error() -> Option<io::Error> {
    use libc::{EDQUOT, EFBIG, EIO, ENOLCK, ENOSPC, EROFS, ESTALE};
    let error = io::Error::last_os_error();
    matches!(error.raw_os_error(), Some(EDQUOT | EFBIG | EIO | ENOLCK | ENOSPC | EROFS | ESTALE)).then_some(error)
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
    |real| hide_failure(real, || unsafe { complete(status, count, kind) }, Then::GoOn)
);

intercept!(
    MPI_File_write_at_all,
    PMPI_File_write_at_all,
    (file: MPI_File, at: MPI_Offset, values: *const c_void, count: c_int, kind: MPI_Datatype, status: *mut MPI_Status),
    // SAFETY: during a shared write, the caller is HDF5.
    |real| hide_failure(real, || unsafe { complete(status, count, kind) }, Then::WaitForAll)
);

intercept!(MPI_File_set_size, PMPI_File_set_size, (file: MPI_File, size: MPI_Offset), |real| hide_error(real));
intercept!(MPI_File_sync, PMPI_File_sync, (file: MPI_File), |real| hide_error(real));
intercept!(MPI_File_close, PMPI_File_close, (file: *mut MPI_File), |real| hide_error(real));
