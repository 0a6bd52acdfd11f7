//! One V-cycle of hypre's structured multigrid, PFMG, or of its algebraic one, BoomerAMG. `build.rs` links `calls.c` if it
//! finds the library.
//!
//! hypre's status codes are not read: the caller measures the residual, which shows any failure.

use crate::error::{Error, Result};
use crate::parallel::Communicator;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::ops::Range;

/// Declares the functions of `calls.c`. Without hypre no solver is made, so none of them is called.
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
        ranks: *const c_void, axes: c_int, start: *const c_int, end: *const c_int
    ) -> *mut c_void;
    fn kernmpi_pfmg_set_entry(pfmg: *mut c_void, entry: c_int, values: *mut f64);
    fn kernmpi_pfmg_set_up(pfmg: *mut c_void);
    fn kernmpi_pfmg_cycle(pfmg: *mut c_void, values: *mut f64);
    fn kernmpi_pfmg_free(pfmg: *mut c_void);
    fn kernmpi_amg_new(
        ranks: *const c_void, axes: c_int, first: c_int, rows: c_int, lengths: *const c_int, columns: *const c_int,
        values: *const f64
    ) -> *mut c_void;
    fn kernmpi_amg_cycle(amg: *mut c_void, values: *mut f64);
    fn kernmpi_amg_free(amg: *mut c_void);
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

/// Says whether every rank can use hypre on a grid of so many `points`. Every rank must call this.
pub(crate) fn has_multigrid(world: &Communicator, points: usize) -> Result<bool> {
    // hypre counts the rows in 32 bits, and so too a rank's entries, of which a row has up to 19 on the finest grid.
    let fits = points.max((points / world.size).saturating_mul(32)) < i32::MAX as usize;
    let mut is_lacking = [f64::from(!(world.agree(is_wanted())? && HAS_MULTIGRID && fits))];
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
    /// This rank holds the box of these `ranges`. No axis may be periodic.
    pub fn new(world: &Communicator, ranges: &[Range<usize>]) -> Self {
        assert!(ranges.len() <= 3);
        let (start, end): (Vec<c_int>, Vec<c_int>) =
            ranges.iter().map(|it| (it.start as c_int, it.end as c_int)).unzip();
        let communicator = world.as_raw();
        let ranks = std::ptr::from_ref(&communicator).cast();
        // SAFETY: the communicator is live, and each list has a value for each of at most three axes.
        let handle = unsafe { kernmpi_pfmg_new(ranks, ranges.len() as c_int, start.as_ptr(), end.as_ptr()) };
        let (points, entries) = (ranges.iter().map(Range::len).product(), 1 + 2 * ranges.len());
        Self { handle, points, entries, is_set_up: false, _world: world.clone() }
    }

    /// The `entries` of the rows are the centre, and then the lower and the upper neighbour along each axis.
    pub fn set_matrix(&mut self, entries: impl Iterator<Item = Vec<f64>>) {
        for (entry, mut values) in entries.enumerate() {
            assert!(values.len() == self.points && entry < self.entries);
            // SAFETY: the handle is live, the entry exists, and there is a value for each point.
            unsafe { kernmpi_pfmg_set_entry(self.handle, entry as c_int, values.as_mut_ptr()) }
        }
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

/// This rank's rows of a sparse matrix.
#[derive(Default)]
pub(super) struct SparseRows {
    /// The number of the first row among those of all ranks.
    first: usize,
    lengths: Vec<c_int>,
    columns: Vec<c_int>,
    values: Vec<f64>,
}

impl SparseRows {
    pub fn starting_at(first: usize) -> Self {
        Self { first, ..Self::default() }
    }

    pub fn begin_row(&mut self) {
        self.lengths.push(0);
    }

    /// Adds to an entry of the last row. On a ring of one or two points, two neighbours are the same.
    pub fn add(&mut self, column: usize, value: f64) {
        let length = self.lengths.last_mut().expect("a row has begun");
        let start = self.columns.len() - *length as usize;
        match self.columns[start..].iter().position(|&known| known as usize == column) {
            Some(place) => self.values[start + place] += value,
            None => {
                self.columns.push(column as c_int);
                self.values.push(value);
                *length += 1;
            }
        }
    }
}

/// Every rank must make each call.
pub(super) struct BoomerAmg {
    /// It is null until there is a matrix.
    handle: *mut c_void,
    axes: usize,
    rows: usize,
    world: Communicator,
}

impl BoomerAmg {
    pub fn new(world: &Communicator, axes: usize) -> Self {
        Self { handle: std::ptr::null_mut(), axes, rows: 0, world: world.clone() }
    }

    pub fn set_matrix(&mut self, SparseRows { first, lengths, columns, values }: &SparseRows) {
        *self = Self::new(&self.world, self.axes);
        let (communicator, [axes, first, rows]) =
            (self.world.as_raw(), [self.axes, *first, lengths.len()].map(|it| it as c_int));
        let ranks = std::ptr::from_ref(&communicator).cast();
        // SAFETY: the communicator is live, and the lengths of the rows add up to the number of columns and of values.
        self.handle =
            unsafe { kernmpi_amg_new(ranks, axes, first, rows, lengths.as_ptr(), columns.as_ptr(), values.as_ptr()) };
        self.rows = lengths.len();
    }

    /// Replaces a right-hand side by the result of one cycle from zero.
    pub fn cycle(&mut self, values: &mut [f64]) {
        assert!(values.len() == self.rows && !self.handle.is_null());
        // SAFETY: the handle is live, and there is a value for each row.
        unsafe { kernmpi_amg_cycle(self.handle, values.as_mut_ptr()) }
    }
}

impl Drop for BoomerAmg {
    fn drop(&mut self) {
        if !self.handle.is_null() {
            // SAFETY: the handle is live, and is not used again.
            unsafe { kernmpi_amg_free(self.handle) }
        }
    }
}
