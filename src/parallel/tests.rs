//! Messages and the scan, on threads that stand for ranks.

use super::backend::{Backend, Channels};
use super::*;
use crate::grid::{Axis, Grid};
use crate::kernel::Decay;
use crate::simd::{Isa, Lanes};
use crate::testing::{noise, seeded};
use proptest::prelude::*;
use std::rc::Rc;

pub(crate) fn on_ranks<T: Send>(ranks: usize, task: impl Fn(Communicator) -> T + Sync) -> Vec<T> {
    let mut all: Vec<Channels> = (0..ranks).map(|rank| Channels { rank, ..Default::default() }).collect();
    for (from, to) in (0..ranks).flat_map(|from| (0..ranks).map(move |to| (from, to))) {
        let (sender, receiver) = std::sync::mpsc::channel();
        all[from].to.push(sender);
        all[to].from.push(receiver);
    }
    std::thread::scope(|scope| {
        let spawn = |channels| scope.spawn(|| task(Communicator::new(Backend::Threads(channels))));
        all.into_iter().map(spawn).collect::<Vec<_>>().into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

fn grid(points: &[usize], walls: bool) -> Rc<Grid> {
    let axis = |&points: &usize| Axis::uniform([0.0, 1.0], points - usize::from(walls), walls);
    Grid::new(&points.iter().map(axis).collect::<Vec<_>>()).into()
}

#[test]
fn messages_along_all_three_axes_can_be_in_flight_together() {
    let found = on_ranks(24, |world| {
        let ranks = ProcessGrid::new(&world, &grid(&[9, 9, 9], false), [2, 3, 4]);
        let outgoing = || [1.0, -1.0].map(|sign| vec![Lanes::splat(sign * world.rank as f64)]);
        let pending =
            [0, 1, 2].map(|axis| ranks.along(axis).start(1, Buffers { outgoing: outgoing(), ..Default::default() }));
        (pending.map(|pending| pending.finish().incoming.map(|values| values[0].0[0])), ranks.subdomain().ranges)
    });
    // Rank 9 stands at (1, 1, 1), and rank 18 at (0, 0, 3).
    assert_eq!(found[9], ([[8.0, -8.0], [7.0, -11.0], [3.0, -15.0]], [5..9, 3..6, 3..5]));
    assert_eq!(found[18], ([[19.0, -19.0], [22.0, -20.0], [12.0, 0.0]], [0..5, 0..3, 7..9]));
}

/// Runs s₁ ← d s₁ + w and s_j ← d s_j + s_(j−1) from rest.
fn recur(nu: f64, depth: usize, values: impl Iterator<Item = f64>) -> Vec<f64> {
    values.fold(vec![0.0; depth], |state, value| {
        (0..depth).map(|j| (-nu).exp() * state[j] + if j == 0 { value } else { state[j - 1] }).collect()
    })
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn the_scan_equals_one_recursion_over_the_whole_line(
        ranks in 1..=18usize, points in 2..60usize, depth in 1..=3usize, exponent in -1.3..1.5f64, walls: bool,
        batches in 1..6usize, has_many_lines: bool,
    ) {
        // There are two recurrences, and each batch of each has values of its own.
        let nus = [1.0, 1.7].map(|factor| factor * 10f64.powf(exponent));
        let lines: Vec<(f64, Vec<f64>)> = (0..2 * batches).map(|line| (nus[line / batches], noise(line as u64, points))).collect();
        let found = on_ranks(ranks, |world| {
            let grid = grid(&[points, if has_many_lines { 100_000 } else { 2 }], walls);
            let comm = ProcessGrid::new(&world, &grid, [ranks, 1, 1]).along(0).clone();
            let mut scan = PrefixScan::new(Isa::available()[0], &comm, depth, 0);
            scan.recurrences.extend(nus.map(|nu| Recurrence { array: 0, decay: Decay::new(nu) }));
            for (nu, piece) in lines.iter().map(|(nu, values)| (*nu, values[comm.piece()].iter().copied())) {
                scan.own[0].extend(recur(nu, depth, piece.clone()).into_iter().map(Lanes::splat));
                scan.own[1].extend(recur(nu, depth, piece.rev()).into_iter().map(Lanes::splat));
            }
            (!comm.piece().is_empty()).then(|| {
                complete(scan.run());
                (comm.piece(), scan.entering)
            })
        });
        let laps = if walls { 0 } else { 1 + (60.0 / nus[0]) as usize / points };
        for (piece, entering) in found.into_iter().flatten() {
            for (line, &(nu, ref values)) in lines.iter().enumerate() {
                let before = values.repeat(laps).into_iter().chain(values[..piece.start].to_vec());
                let after = values[piece.end..].iter().copied().chain(values.repeat(laps)).rev();
                for (found, expected) in entering.iter().zip([recur(nu, depth, before), recur(nu, depth, after)]) {
                    for (found, expected) in found[line * depth..].iter().zip(expected) {
                        prop_assert!((found.0[0] - expected).abs() < 1e-11 * (1.0 + nu.powi(-3)));
                    }
                }
            }
        }
    }
}
