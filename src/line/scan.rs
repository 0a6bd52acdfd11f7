//! Gives the pieces of lines what a sweep needs: their ghosts, and the carries that enter them.
//!
//! A wall reflects the carries that reach it, as it does the line. With X what each wall would send in if the other
//! sent nothing, s its parity and T the fading over the line, the carries from the walls are c₀ = X₀ + s₀ T c₁ and
//! c₁ = X₁ + s₁ T c₀.

use super::ghosts::Ghosts;
use super::joint::JointScan;
use crate::grid::{BatchedArray, State};
use crate::kernel::{
    Carries, Decay, LIMIT_RADIUS, PieceCarries, Sweeper, Transition, outgoing, polynomial_carries, stencil_radius,
};
use crate::parallel::{LineComm, PrefixScan, Recurrence, clear};
use crate::simd::{Isa, Lanes, Packing, dispatch};
use std::cell::RefCell;
use std::ops::Range;

pub(crate) struct LineScan {
    pub ghosts: Ghosts,
    /// It sweeps the lines with the carries that this scan finds.
    pub sweeper: Sweeper,
    isa: Isa,
    packing: Packing,
    scan: PrefixScan,
    /// If there is one, it scans in place of `scan`.
    joint: Option<JointScan>,
    /// On a folded line, each recurrence has carries for the pieces within this rank's.
    pieces: Vec<PieceCarries>,
    batches: Range<usize>,
    /// It spreads X, in `own`. That of the low wall goes up the line, and the other goes down.
    from_walls: PrefixScan,
}

impl LineScan {
    /// It has room for `capacity` = batches × the larger of the numbers of recurrences and of arrays.
    pub fn new(isa: Isa, packing: Packing, comm: &LineComm, depth: usize, capacity: usize) -> Self {
        Self {
            ghosts: Ghosts::new(isa, packing, comm, stencil_radius(depth), capacity),
            sweeper: Sweeper::new(isa, packing),
            isa,
            packing,
            joint: None,
            pieces: Vec::new(),
            scan: PrefixScan::new(isa, comm, depth, capacity * depth),
            batches: 0..0,
            from_walls: PrefixScan::new(isa, comm, depth, if comm.is_periodic { 0 } else { capacity * depth }),
        }
    }

    /// Returns the number of the new recurrence.
    pub fn add_recurrence(&mut self, array: usize) -> usize {
        if let Packing::Folded { points } = self.packing {
            self.pieces.push(PieceCarries::new(points, self.scan.depth));
        }
        self.scan.recurrences.push(Recurrence { array, decay: Decay::new(1.0) });
        self.scan.recurrences.len() - 1
    }

    pub fn set_decay(&mut self, recurrence: usize, decay: Decay) {
        self.scan.recurrences[recurrence].decay = decay;
    }

    /// Lets the carries of recurrences 2·`pair` and 2·`pair` + 1 travel as one. If one pair has `maps`, all must.
    pub fn set_joint_maps(&mut self, pair: usize, maps: [Transition; 2]) {
        if self.scan.comm.members() > 1 {
            self.joint.get_or_insert_with(|| JointScan::new(self.isa, &self.scan)).maps[pair] = maps;
        }
    }

    #[inline(always)]
    pub fn carries(&self, recurrence: usize, batch: usize) -> Carries<'_> {
        match self.pieces.get(recurrence) {
            Some(pieces) => pieces.carries(),
            None => {
                let ([forward, backward], place) = (&self.scan.entering, self.place(recurrence, batch));
                [&forward[place.clone()], &backward[place]]
            }
        }
    }

    /// Fills the ghosts, and finds the carries of every recurrence.
    pub async fn run(&mut self, arrays: &RefCell<State>, batches: Range<usize>) {
        self.run_with(arrays, batches, |_, _| {}).await;
    }

    /// `adjust` may set the nodes on the walls, once the fits there are known.
    pub async fn run_with(
        &mut self,
        arrays: &RefCell<State>,
        batches: Range<usize>,
        adjust: impl FnOnce(&Ghosts, &mut [BatchedArray]),
    ) {
        let PrefixScan { depth, ref recurrences, .. } = self.scan;
        if recurrences.is_empty() {
            return;
        }
        self.batches = batches.clone();
        self.ghosts.fit_walls(arrays, batches.clone()).await;
        adjust(&self.ghosts, &mut arrays.borrow_mut());
        let is_local = recurrences.iter().all(|recurrence| recurrence.decay.is_finite_difference_limit(depth));
        let is_swept = |array: usize| recurrences.iter().any(|recurrence| recurrence.array == array);
        self.ghosts.exchange(arrays, is_swept, if is_local { LIMIT_RADIUS } else { stencil_radius(depth) }).await;
        if is_local {
            // The sweeps will not look at the carries.
            let length = recurrences.len() * batches.len() * depth;
            return self.scan.entering.iter_mut().for_each(|carries| carries.resize(length, Lanes::ZERO));
        }
        self.find_own_carries(&arrays.borrow());
        match &mut self.joint {
            Some(joint) => joint.run(&mut self.scan).await,
            None => self.scan.run().await,
        }
        if !self.scan.comm.is_periodic {
            clear(&mut self.from_walls.own, self.scan.own[0].len());
            self.scan.comm.ends_held().for_each(|end| self.send_from_wall(&arrays.borrow(), end));
            self.from_walls.accumulate(self.scan.fading_length() + self.scan.comm.thinnest() + 1).await;
            self.add_carries_from_walls();
        }
        for (index, (pieces, recurrence)) in self.pieces.iter_mut().zip(&self.scan.recurrences).enumerate() {
            pieces.admit(
                recurrence.decay,
                self.scan.entering.each_ref().map(|carries| &carries[index * depth..][..depth]),
            );
        }
    }

    fn find_own_carries(&mut self, arrays: &[BatchedArray]) {
        let (PrefixScan { depth, recurrences, own, .. }, batches) = (&mut self.scan, &self.batches);
        let length = recurrences.len() * batches.len() * *depth;
        own.iter_mut().for_each(|carries| carries.resize(length, Lanes::ZERO));
        let [forward, backward] = own.each_mut().map(|carries| carries.chunks_exact_mut(*depth));
        let lines = recurrences.iter().enumerate().flat_map(|pair| batches.clone().map(move |batch| (pair, batch)));
        for (((index, &Recurrence { array, decay }), batch), leaving) in lines.zip(forward.zip(backward)) {
            match self.pieces.get_mut(index) {
                Some(pieces) => pieces.join(self.isa, decay, arrays[array].with_ghosts(batch), leaving.into()),
                None => outgoing(self.isa, decay, arrays[array].with_ghosts(batch), leaving.into()),
            }
        }
    }

    fn place(&self, recurrence: usize, batch: usize) -> Range<usize> {
        let start = (recurrence * self.batches.len() + batch - self.batches.start) * self.scan.depth;
        start..start + self.scan.depth
    }

    fn add_carries_from_walls(&mut self) {
        let (isa, depth, sent) = (self.isa, self.scan.depth, &self.from_walls.own);
        let (piece, points) = (self.scan.comm.piece(), self.scan.comm.points());
        clear(&mut self.scan.own, sent[0].len());
        let run = self.batches.len() * depth;
        for (index, recurrence) in self.scan.recurrences.iter().enumerate() {
            let (part, parities) = (index * run..(index + 1) * run, self.ghosts.parities(recurrence.array));
            let closure = recurrence.decay.closure(2 * (points - 1), parities[0] * parities[1]);
            for (end, parity) in parities.into_iter().enumerate() {
                let from_the_other = closure.after(recurrence.decay.across(points - 1), parity);
                let carries = &mut self.scan.own[end][part.clone()];
                closure.add_to(isa, depth, &sent[end][part.clone()], carries);
                from_the_other.add_to(isa, depth, &sent[1 - end][part.clone()], carries);
            }
        }
        self.scan.add_own_faded([piece.start, points - piece.end]);
    }

    /// X is the mirror image of what has come towards the wall, up to the last ghost's image, plus q.
    fn send_from_wall(&mut self, arrays: &[BatchedArray], end: usize) {
        let (isa, depth, towards) = (self.isa, self.scan.depth, 1 - end);
        for (index, &Recurrence { array, decay }) in self.scan.recurrences.iter().enumerate() {
            let (of_powers, fading) =
                (polynomial_carries(decay, depth), decay.across(self.scan.comm.piece().len() - 1));
            for batch in self.batches.clone() {
                let place = self.place(index, batch);
                let (line, q) = (arrays[array].with_ghosts(batch), self.ghosts.polynomial(arrays, array, end, batch));
                let own = self.scan.own.each_mut().map(|carries| &mut carries[place.clone()]);
                match self.pieces.get(index) {
                    Some(pieces) => pieces.before_the_last_point(decay, line, towards, own[towards]),
                    None => outgoing(isa, decay, &line[towards..line.len() - end], own),
                }
                let arriving = &mut self.scan.own[towards][place.clone()];
                fading.add_to(isa, depth, &self.scan.entering[towards][place.clone()], arriving);
                let (parity, sent) = (self.ghosts.parities(array)[end], &mut self.from_walls.own[end][place]);
                dispatch!(isa, ops => for (j, (sent, &arriving)) in sent.iter_mut().zip(&*arriving).enumerate() {
                    *sent = ops.scale(parity, arriving);
                    for power in 0..4 {
                        *sent = ops.scale_add(of_powers[power][j], q[power], *sent);
                    }
                });
            }
        }
    }
}
