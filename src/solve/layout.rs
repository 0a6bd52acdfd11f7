//! This rank's arrays, seen as batches of eight lines along any axis.

use crate::grid::{AXES, BatchedArray, LineSet, gather_band_from, scatter_band_from};
use crate::parallel::{Buffers, Communicator, LineComm, ProcessGrid};
use crate::simd::{Isa, LANES, Lanes, Packing, combine, zeros};
use std::cell::RefCell;

/// Where the arrays of a linear system lie.
pub(super) struct Layout {
    pub isa: Isa,
    pub world: Communicator,
    pub storage: LineSet,
    pub axes: Vec<AxisLines>,
    /// The ranks hold slabs, and join the pieces of a line by transposes in place of a scan.
    pub uses_transposes: bool,
}

impl Layout {
    pub fn new(isa: Isa, ranks: &ProcessGrid, uses_transposes: bool) -> Self {
        let storage = ranks.storage();
        let along = |axis| AxisLines::new(isa, &storage, axis, ranks.along(axis));
        Self {
            isa,
            world: ranks.world.clone(),
            axes: (0..storage.grid.dimensions()).map(along).collect(),
            storage,
            uses_transposes,
        }
    }

    pub fn new_arrays(&self, count: usize) -> Vec<BatchedArray> {
        (0..count).map(|_| self.new_array()).collect()
    }

    pub fn new_array(&self) -> BatchedArray {
        BatchedArray::zeros(self.storage.shape(0))
    }

    /// Returns an array of a function of the grid indices.
    pub fn tabulate(&self, value: impl Fn([usize; AXES]) -> f64) -> BatchedArray {
        let mut array = self.new_array();
        for batch in 0..self.storage.batches() {
            for (point, to) in array.batch_mut(batch).iter_mut().enumerate() {
                *to = Lanes(std::array::from_fn(|lane| value(self.storage.indices(batch, lane, point))));
            }
        }
        array
    }

    /// Returns an array that is 1 at this rank's points, and 0 in the spare lanes.
    pub fn own_points(&self) -> BatchedArray {
        let mut array = self.new_array();
        for batch in 0..self.storage.batches() {
            for (point, to) in array.batch_mut(batch).iter_mut().enumerate() {
                to.0[..self.storage.lanes_in_use_at(batch, point)].fill(1.0);
            }
        }
        array
    }

    /// Returns the mean of an array over the points of a 2D or 3D grid. Every rank must call this.
    pub fn mean(&self, array: &BatchedArray) -> f64 {
        let of_batch = |batch: usize| {
            let sums =
                array.batch(batch).iter().fold([0.0; LANES], |sums, next| std::array::from_fn(|l| sums[l] + next.0[l]));
            sums[..self.storage.lanes_in_use(batch)].iter().sum::<f64>()
        };
        let mut total = [(0..self.storage.batches()).map(of_batch).sum()];
        self.world.all_reduce_sum(&mut total);
        total[0] / self.storage.grid.points() as f64
    }

    /// Returns the greatest of the ranks' values.
    pub fn greatest(&self, value: f64) -> f64 {
        let mut greatest = [if value.is_nan() { f64::INFINITY } else { value }];
        self.world.all_reduce_max(&mut greatest);
        greatest[0]
    }

    /// Says whether a condition holds on every rank.
    pub fn holds_everywhere(&self, condition: bool) -> bool {
        self.greatest(f64::from(!condition)) == 0.0
    }
}

#[derive(Clone, Copy)]
pub(super) enum Direction {
    /// The arrays are stored as these lines.
    Stored,
    /// The only line is stored folded. It is solved on single numbers, and is never a batch of lines.
    Folded,
    /// The lines cross the stored lanes, so bands of them are transposed.
    AcrossLanes,
    /// The lines take one value from each plane.
    AcrossPlanes,
}

pub(super) struct AxisLines {
    pub isa: Isa,
    pub comm: LineComm,
    /// This rank has so many points of each line.
    pub points: usize,
    pub batches: usize,
    pub direction: Direction,
    /// Each plane has so many stored batches, and these have so many points.
    pub batches_in_a_plane: usize,
    stored_points: usize,
    pub scratch: RefCell<([Vec<Lanes>; 5], Buffers)>,
}

impl AxisLines {
    fn new(isa: Isa, storage: &LineSet, axis: usize, comm: &LineComm) -> Self {
        let (batches_in_a_plane, stored_points) = (storage.across.len().div_ceil(LANES), storage.points.len());
        let planes = storage.batches() / batches_in_a_plane.max(1);
        let (direction, batches) = match axis {
            _ if storage.is_folded() => (Direction::Folded, storage.batches()),
            _ if axis == storage.along => (Direction::Stored, storage.batches()),
            0 => (Direction::AcrossLanes, planes * stored_points.div_ceil(LANES)),
            _ => (Direction::AcrossPlanes, planes.min(1) * batches_in_a_plane * stored_points),
        };
        let points = comm.piece().len();
        let room = if storage.is_folded() { storage.vectors() } else { points.max(stored_points) };
        let scratch = RefCell::new((std::array::from_fn(|_| zeros(room + 2)), Buffers::default()));
        Self { isa, comm: comm.clone(), points, batches, direction, batches_in_a_plane, stored_points, scratch }
    }

    /// Returns so many batches of these lines, which are the stored ones, as a rank that holds them whole sees them.
    pub fn whole(&self, layout: &Layout, batches: usize) -> Self {
        let mut comm = LineComm::alone(&layout.world, layout.storage.axis());
        comm.is_periodic = self.comm.is_periodic;
        Self { batches, ..Self::new(self.isa, &layout.storage, layout.storage.along, &comm) }
    }

    /// Returns a batch of lines, for which it may use the `buffer`.
    pub fn view<'a>(&self, array: &'a BatchedArray, batch: usize, buffer: &'a mut [Lanes]) -> &'a [Lanes] {
        if let Direction::Stored = self.direction {
            return array.batch(batch);
        }
        self.read(array, batch, buffer);
        &buffer[..self.points]
    }

    pub fn read(&self, array: &BatchedArray, batch: usize, line: &mut [Lanes]) {
        let (line, (first, place)) = (&mut line[..self.points], self.locate(batch));
        match self.direction {
            Direction::Stored => line.copy_from_slice(array.batch(batch)),
            Direction::Folded => unreachable!("a folded line is read as numbers"),
            Direction::AcrossLanes => gather_band_from(self.isa, array, first, place, line),
            Direction::AcrossPlanes => {
                let stored = (first..).step_by(self.batches_in_a_plane);
                line.iter_mut().zip(stored).for_each(|(to, stored)| *to = array.batch(stored)[place]);
            }
        }
    }

    /// Stores a batch of lines, or adds a multiple of it.
    pub fn write(&self, line: &[Lanes], add_times: Option<f64>, array: &mut BatchedArray, batch: usize) {
        let (line, (first, place)) = (&line[..self.points], self.locate(batch));
        let store = |from: &[Lanes], to: &mut [Lanes]| match add_times {
            None => to.copy_from_slice(from),
            Some(weight) => combine(self.isa, 1.0, to, [(weight, from)]),
        };
        match self.direction {
            Direction::Stored => store(line, array.batch_mut(batch)),
            Direction::Folded => unreachable!("a folded line is written as numbers"),
            Direction::AcrossLanes => scatter_band_from(self.isa, line, add_times, array, first, place),
            Direction::AcrossPlanes => {
                for (from, stored) in line.chunks(1).zip((first..).step_by(self.batches_in_a_plane)) {
                    store(from, &mut array.batch_mut(stored)[place..=place]);
                }
            }
        }
    }

    /// Sends `outgoing[0]` up the line and `outgoing[1]` down it. A member may be its own neighbour in a ring.
    pub fn exchange(&self, distance: usize, buffers: &mut Buffers) {
        if self.batches == 0 {
            return;
        }
        if self.comm.is_periodic && distance.is_multiple_of(self.comm.members()) {
            return buffers.incoming.clone_from(&buffers.outgoing);
        }
        *buffers = self.comm.start(distance, std::mem::take(buffers)).finish();
    }

    /// Calls `visit(batch, line, buffers)`, where the line has one more value at each end. Beyond a wall that is 0.
    pub fn with_neighbours(&self, array: &BatchedArray, mut visit: impl FnMut(usize, &[Lanes], &mut [Vec<Lanes>; 4])) {
        let ([line, buffers @ ..], halos) = &mut *self.scratch.borrow_mut();
        self.find_halos(array, halos);
        for batch in 0..self.batches {
            self.read(array, batch, &mut line[1..]);
            [line[0], line[self.points + 1]] = [halos.incoming[0][batch], halos.incoming[1][batch]];
            visit(batch, &line[..self.points + 2], buffers);
        }
    }

    /// Leaves in `incoming` the values before and after each batch of lines. Beyond a wall they are 0.
    pub fn find_halos(&self, array: &BatchedArray, halos: &mut Buffers) {
        if self.comm.members() == 1 && !self.comm.is_periodic {
            return halos.incoming.iter_mut().for_each(|incoming| incoming.resize(self.batches, Lanes::ZERO));
        }
        for (outgoing, point) in halos.outgoing.iter_mut().zip([self.points.saturating_sub(1), 0]) {
            outgoing.clear();
            outgoing.extend((0..self.batches).map(|batch| self.value(array, batch, point)));
        }
        self.exchange(1, halos);
    }

    /// Returns one point of a batch of lines.
    fn value(&self, array: &BatchedArray, batch: usize, point: usize) -> Lanes {
        let (first, place) = self.locate(batch);
        match self.direction {
            Direction::Stored => array.batch(batch)[point],
            Direction::Folded => Packing::Folded { points: self.points }.get(array.batch(batch), 0, point),
            Direction::AcrossLanes => Lanes(std::array::from_fn(|lane| {
                array.get(first + point / LANES, point % LANES, (place * LANES + lane).min(self.stored_points - 1))
            })),
            Direction::AcrossPlanes => array.batch(first + point * self.batches_in_a_plane)[place],
        }
    }

    /// Returns the first stored batch that a batch of these lines crosses, and its band or point there.
    fn locate(&self, batch: usize) -> (usize, usize) {
        let bands = self.stored_points.div_ceil(LANES);
        match self.direction {
            Direction::Stored | Direction::Folded => (batch, 0),
            Direction::AcrossLanes => (batch / bands * self.batches_in_a_plane, batch % bands),
            Direction::AcrossPlanes => (batch / self.stored_points, batch % self.stored_points),
        }
    }
}
