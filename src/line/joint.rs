//! Scans the carries of two arrays as those of one, where a sweep uses only a sum of them. That halves the messages'
//! size. A wall reflects the two arrays with opposite signs and turns one term of the sum round, so the sum is reflected
//! as a whole.

use crate::kernel::Transition;
use crate::parallel::{PrefixScan, clear};
use crate::simd::Isa;

/// It serves a scan whose recurrences come in pairs with the same decay.
pub(super) struct JointScan {
    /// For each pair and direction, this maps the carries of the second recurrence to those of the first.
    pub maps: Vec<[Transition; 2]>,
    isa: Isa,
    scan: PrefixScan,
}

impl JointScan {
    pub fn new(isa: Isa, pairs: &PrefixScan) -> Self {
        let maps = vec![Default::default(); pairs.recurrences.len() / 2];
        Self { maps, isa, scan: PrefixScan::new(isa, &pairs.comm, pairs.depth, 0) }
    }

    /// Does as [`PrefixScan::run`] does, except that all that enters a piece is given to the first of each pair.
    pub async fn run(&mut self, pairs: &mut PrefixScan) {
        let (scan, length) = (&mut self.scan, pairs.own[0].len());
        let run = length / pairs.recurrences.len();
        scan.recurrences.clear();
        scan.recurrences.extend(pairs.recurrences.iter().step_by(2));
        for (way, sums) in scan.own.iter_mut().enumerate() {
            sums.clear();
            for (index, (pair, maps)) in pairs.own[way].chunks_exact(2 * run).zip(&self.maps).enumerate() {
                sums.extend_from_slice(&pair[..run]);
                maps[way].add_to(self.isa, scan.depth, &pair[run..], &mut sums[index * run..]);
            }
        }
        scan.run().await;
        clear(&mut pairs.entering, length);
        for (entering, sums) in pairs.entering.iter_mut().zip(&scan.entering) {
            let firsts = entering.chunks_exact_mut(run).step_by(2);
            firsts.zip(sums.chunks_exact(run)).for_each(|(first, sums)| first.copy_from_slice(sums));
        }
    }
}
