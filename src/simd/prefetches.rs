//! Memory that will be needed soon, which the sweeps fetch a little at a time while they are busy with arithmetic.
//!
//! A prefetch has no effect that a program can see. So the list is kept for the thread, and is not passed through the
//! layers between a pass, which knows what comes next, and the sweeps.

use super::memory::prefetch_address;
use super::{LANES, Lanes};
use std::cell::Cell;

/// The list holds this many regions. Any more are left to the hardware.
const MOST_REGIONS: usize = 16;
/// A sweep prefetches one vector a point for each region, up to this many, which is what memory can deliver meanwhile.
const FASTEST_PACE: usize = 3;

thread_local! {
    static REGIONS: [Cell<Region>; MOST_REGIONS] = const { [const { Cell::new(Region::EMPTY) }; MOST_REGIONS] };
    /// The regions from the first of these places up to the second are yet to be fetched.
    static WAITING: Cell<[usize; 2]> = const { Cell::new([0; 2]) };
}

/// Tiles of eight vectors, whose starts lie `stride` vectors apart.
#[derive(Clone, Copy)]
struct Region {
    next: *const Lanes,
    stride: usize,
    tiles: usize,
}

impl Region {
    const EMPTY: Self = Self { next: std::ptr::null(), stride: 0, tiles: 0 };
}

/// A sweep's hold on the list.
pub(crate) struct Prefetches {
    region: Region,
    waiting: [usize; 2],
}

impl Prefetches {
    /// Forgets what has not been fetched.
    pub fn clear() {
        WAITING.set([0; 2]);
    }

    /// Adds the tile at the start of `values`, and one after every `stride` vectors.
    pub fn add_tiles(values: &[Lanes], stride: usize) {
        let [first, end] = WAITING.get();
        if end < MOST_REGIONS {
            let region = Region { next: values.as_ptr(), stride, tiles: values.len().div_ceil(stride) };
            REGIONS.with(|regions| regions[end].set(region));
            WAITING.set([first, end + 1]);
        }
    }

    pub fn add(values: &[Lanes]) {
        Self::add_tiles(values, LANES);
    }

    #[inline(always)]
    pub fn take() -> Self {
        let waiting @ [first, end] = WAITING.get();
        Self { region: if first < end { region(first) } else { Region::EMPTY }, waiting }
    }

    /// Fetches the next tiles, while the sweep does the work of so many `tiles` of its own.
    #[inline(always)]
    pub fn issue(&mut self, tiles: usize) {
        for _ in 0..tiles * self.waiting[1].min(FASTEST_PACE) {
            let [first, end] = self.waiting;
            if self.region.tiles == 0 && first + 1 < end {
                (self.region, self.waiting) = (region(first + 1), [first + 1, end]);
            }
            let Some(tiles) = self.region.tiles.checked_sub(1) else { return };
            for vector in 0..LANES {
                prefetch_address(self.region.next.wrapping_add(vector));
            }
            self.region = Region { next: self.region.next.wrapping_add(self.region.stride), tiles, ..self.region };
        }
    }
}

#[inline(always)]
fn region(place: usize) -> Region {
    REGIONS.with(|regions| regions[place].get())
}

impl Drop for Prefetches {
    #[inline(always)]
    fn drop(&mut self) {
        let [first, end] = self.waiting;
        if first < end {
            REGIONS.with(|regions| regions[first].set(self.region));
            WAITING.set(self.waiting);
        }
    }
}
