//! One thread's `errno`, which another may watch. Open MPI's own MPI-IO tells of some failures in no other way.

use std::ffi::c_int;
use std::io;
use std::sync::atomic::{AtomicI32, Ordering};

unsafe extern "C" {
    #[cfg_attr(target_os = "linux", link_name = "__errno_location")]
    #[cfg_attr(not(target_os = "linux"), link_name = "__error")]
    safe fn errno_location() -> *mut c_int;
}

#[derive(Clone, Copy)]
pub(super) struct Errno(&'static AtomicI32);

impl Errno {
    /// # Safety
    /// No copy may be used after this thread has ended.
    pub unsafe fn of_this_thread() -> Self {
        // SAFETY: the C library keeps an aligned `int` there for the thread's life, and stores it whole.
        Self(unsafe { AtomicI32::from_ptr(errno_location()) })
    }

    pub fn clear(self) {
        self.0.store(0, Ordering::Relaxed);
    }

    /// Returns the last error if it says that storage has failed. Libraries meet the others in their ordinary work.
    pub fn storage_error(self) -> Option<io::Error> {
        use libc::{EDQUOT, EFBIG, EIO, EMFILE, ENFILE, ENOSPC, EROFS, ESTALE};
        let number = self.0.load(Ordering::Relaxed);
        [EDQUOT, EFBIG, EIO, EMFILE, ENFILE, ENOSPC, EROFS, ESTALE]
            .contains(&number)
            .then(|| io::Error::from_raw_os_error(number))
    }
}
