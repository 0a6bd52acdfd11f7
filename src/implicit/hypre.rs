//! One V-cycle of hypre's structured multigrid, PFMG. `build.rs` links `hypre.c` if it finds the library.
//!
//! hypre's status codes are not read: the caller measures the residual, which shows any failure.

use crate::error::{Error, Result};
use crate::parallel::Communicator;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::ops::Range;

/// Declares the functions of `hypre.c`. Without hypre, no `Pfmg` can be made, so none of them is called.
macro_rules! declare {
    ($(fn $name:ident($($argument:ident: $kind:ty),*) $(-> $result:ty)?;)*) => {
        #[cfg(hypre)]
        unsafe extern "C" { $(fn $name($($argument: $kind),*) $(-> $result)?;)* }
        $(
            #[cfg(not(hypre))]
            unsafe fn $name($(_: $kind),*) $(-> $result)? { unreachable!("this build has no hypre") }
        )*
    };
}

declare! {
    fn kernmpi_hypre_version() -> *const c_char;
    fn kernmpi_pfmg_new(
        ranks: *const c_void, axes: c_int, start: *const c_int, end: *const c_int, periods: *const c_int
    ) -> *mut c_void;
    fn kernmpi_pfmg_set_entry(pfmg: *mut c_void, entry: c_int, values: *mut f64);
    fn kernmpi_pfmg_set_up(pfmg: *mut c_void);
    fn kernmpi_pfmg_cycle(pfmg: *mut c_void, values: *mut f64);
    fn kernmpi_pfmg_free(pfmg: *mut c_void);
}

/// Unit tests do not start MPI, which hypre needs.
const HAS_MULTIGRID: bool = cfg!(all(hypre, not(test)));
/// If this is `none`, the program runs as a build without hypre does.
const OVERRIDE: &str = "KERNMPI_HYPRE";

fn is_wanted() -> Result<bool> {
    match std::env::var_os(OVERRIDE).filter(|value| !value.is_empty()) {
        None => Ok(true),
        Some(value) if value == "none" => Ok(false),
        Some(value) => Err(Error::bad_input(format!(
            "{OVERRIDE} = {value:?} is not known\nhelp: unset it, or use \"none\" to run without multigrid"
        ))),
    }
}

/// Says whether every rank can use hypre. Every rank must call this.
pub(crate) fn has_multigrid(world: &Communicator) -> Result<bool> {
    let mut is_lacking = [f64::from(!(world.agree(is_wanted())? && HAS_MULTIGRID))];
    world.all_reduce_max(&mut is_lacking);
    Ok(is_lacking[0] == 0.0)
}

/// Returns the version of hypre, if this build has it and may use it.
pub(crate) fn hypre_version() -> Option<&'static str> {
    let is_used = cfg!(hypre) && is_wanted().unwrap_or(true);
    // SAFETY: the function returns a string literal.
    is_used.then(|| unsafe { CStr::from_ptr(kernmpi_hypre_version()) }.to_str().ok()).flatten()
}

/// Every rank must make each call.
pub(super) struct Pfmg {
    handle: *mut c_void,
    points: usize,
    entries: usize,
    is_set_up: bool,
    /// This keeps MPI running for as long as hypre needs it.
    _world: Communicator,
}

impl Pfmg {
    /// This rank holds the box of these `ranges`. The period of an axis between walls is 0.
    pub fn new(world: &Communicator, ranges: &[Range<usize>], periods: &[usize]) -> Option<Self> {
        /// hypre counts a rank's values, with ghosts and the entries of the stencil, in 32 bits.
        const MOST_VALUES: f64 = i32::MAX as f64 / 16.0;
        let mut values = [ranges.iter().map(|range| range.len() as f64 + 2.0).product()];
        world.all_reduce_max(&mut values);
        if !HAS_MULTIGRID || values[0] > MOST_VALUES {
            return None;
        }
        assert!(ranges.len() <= 3);
        let list = |of: &dyn Fn(usize) -> usize| (0..ranges.len()).map(|axis| of(axis) as c_int).collect::<Vec<_>>();
        let [start, end, periods] = [list(&|a| ranges[a].start), list(&|a| ranges[a].end), list(&|a| periods[a])];
        let communicator = world.as_raw();
        let ranks = std::ptr::from_ref(&communicator).cast();
        // SAFETY: the communicator is live, and each list has a value for each of at most three axes.
        let handle =
            unsafe { kernmpi_pfmg_new(ranks, ranges.len() as c_int, start.as_ptr(), end.as_ptr(), periods.as_ptr()) };
        let (points, entries) = (ranges.iter().map(Range::len).product(), 1 + 2 * ranges.len());
        Some(Self { handle, points, entries, is_set_up: false, _world: world.clone() })
    }

    /// The entries of a row are the centre, and then the lower and the upper neighbour along each axis.
    pub fn set_entry(&mut self, entry: usize, values: &mut [f64]) {
        assert!(values.len() == self.points && entry < self.entries);
        // SAFETY: the handle is live, the entry exists, and there is a value for each point.
        unsafe { kernmpi_pfmg_set_entry(self.handle, entry as c_int, values.as_mut_ptr()) }
    }

    pub fn set_up(&mut self) {
        // SAFETY: the handle is live.
        unsafe { kernmpi_pfmg_set_up(self.handle) }
        self.is_set_up = true;
    }

    /// Replaces a right-hand side by the result of one cycle from zero.
    pub fn cycle(&mut self, values: &mut [f64]) {
        assert!(values.len() == self.points && self.is_set_up);
        // SAFETY: the handle is live and has its coarse grids, and there is a value for each point.
        unsafe { kernmpi_pfmg_cycle(self.handle, values.as_mut_ptr()) }
    }
}

impl Drop for Pfmg {
    fn drop(&mut self) {
        // SAFETY: the handle is live, and is not used again.
        unsafe { kernmpi_pfmg_free(self.handle) }
    }
}
