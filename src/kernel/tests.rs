//! The fused sweeps against the plain passes, on awkward lengths and dirty scratch.

use super::reference::{Plain, combine};
use super::sweep::{finish_split_times, merge, split, start_split};
use super::*;
use crate::simd::{BLOCK, Fold, Isa, LANES, Lanes, Packing};
use crate::testing::{noise, seeded};
use proptest::prelude::*;

const DIRTY: Lanes = Lanes::splat(f64::NAN);

/// A periodic batch with its ghosts and the carries that enter it.
struct Periodic {
    line: Vec<Lanes>,
    carries: [Vec<Lanes>; 2],
}

impl Periodic {
    /// Lane l holds l + 1 times `values`.
    fn new(isa: Isa, pair: &Pair, values: &[f64]) -> Self {
        let (n, ghosts) = (values.len(), stencil_radius(pair.depth));
        let at = |i: usize| Lanes(std::array::from_fn(|l| (l + 1) as f64 * values[(i + ghosts * (n - 1)) % n]));
        let line: Vec<Lanes> = (0..n + 2 * ghosts).map(at).collect();
        let (mut forward, mut backward) = (vec![DIRTY; pair.depth], vec![DIRTY; pair.depth]);
        outgoing(isa, pair.decay, &line, [&mut forward, &mut backward]);
        let carries = [forward, backward].map(|lap| {
            let mut closed = vec![Lanes::ZERO; pair.depth];
            pair.decay.closure(n, 1.0).add_to(isa, pair.depth, &lap, &mut closed);
            closed
        });
        Self { line, carries }
    }

    fn carries(&self) -> Carries<'_> {
        [&self.carries[0], &self.carries[1]]
    }
}

fn assert_close(fast: &[Lanes], plain: &[f64], tolerance: f64) {
    for (fast, plain) in fast.iter().zip(plain) {
        for lane in 0..LANES {
            let fast = fast.0[lane] / (lane + 1) as f64;
            assert!((fast - plain).abs() <= tolerance, "{fast} against {plain}");
        }
    }
}

/// Checks `split` and `merge` against a plain `[odd, even]`.
fn check(pair: &Pair, alpha: f64, n: usize, plain: impl Fn(&[f64]) -> [Vec<f64>; 2]) {
    let (f, g) = (noise(1, n), noise(2, n));
    let ([odd_f, even_f], [_, even_g]) = (plain(&f), plain(&g));
    let tolerance = 2e-13 * alpha;
    for isa in Isa::available() {
        let (f, g) = (Periodic::new(isa, pair, &f), Periodic::new(isa, pair, &g));
        let (mut odd, mut even, mut sum) = (vec![DIRTY; n], vec![DIRTY; n], vec![DIRTY; n]);
        split(isa, pair, &f.line, f.carries(), [&mut odd, &mut even]);
        merge(isa, pair, [&f.line, &g.line], [f.carries(), g.carries()], &mut sum);
        assert_close(&odd, &odd_f, tolerance);
        assert_close(&even, &even_f, tolerance);
        assert_close(&sum, &combine(&[(1.0, &odd_f), (1.0, &even_g)]), tolerance);
    }
}

/// A periodic folded line with its ghosts, and the carries that enter its pieces.
fn folded(isa: Isa, pair: &Pair, values: &[f64]) -> (Vec<Lanes>, PieceCarries) {
    let (n, ghosts, depth) = (values.len(), stencil_radius(pair.depth), pair.depth);
    let (mut line, mut pieces) = (vec![DIRTY; n.div_ceil(LANES) + 2 * ghosts], PieceCarries::new(n, depth));
    for place in 0..n + 2 * ghosts {
        Packing::Folded { points: n }.set(
            &mut line,
            ghosts,
            place,
            Lanes::splat(values[(place + ghosts * (n - 1)) % n]),
        );
    }
    let (mut laps, mut closed) = (vec![DIRTY; 2 * depth], vec![Lanes::ZERO; 2 * depth]);
    pieces.join(isa, pair.decay, &line, laps.split_at_mut(depth).into());
    pair.decay.closure(n, 1.0).add_to(isa, depth, &laps, &mut closed);
    pieces.admit(pair.decay, closed.split_at(depth).into());
    (line, pieces)
}

/// Spare lanes must repeat the last point.
fn assert_folded_close(fast: &[Lanes], plain: &[f64], tolerance: f64) {
    for (vector, fast) in fast.iter().enumerate() {
        let fold = Fold::holding(plain.len(), vector);
        for (lane, fast) in fast.0.into_iter().enumerate() {
            let plain = plain[fold.point(vector, lane)];
            assert!((fast - plain).abs() <= tolerance, "{fast} against {plain}");
        }
        assert_eq!(*fast, fast.only(0..fold.pieces));
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn fused_operators_equal_the_plain_passes(order in 1..=3usize, n in 1..90usize, exponent in -7.0..4.0f64) {
        let spacing = 0.37;
        let alpha = Decay::new(10f64.powf(exponent)).nu / spacing;
        let (plain, pass) = (Plain { alpha, spacing }, Pass::new(alpha, spacing, order));
        check(&pass.centred(order), alpha, n, |w| [plain.centred(order, w), plain.damping(order, w)]);
        check(&pass.upwind(order), alpha, n, |w| {
            let (minus, plus) = (plain.backward_difference(order, w), plain.forward_difference(order, w));
            [0.5, -0.5].map(|sign| combine(&[(0.5, &minus), (sign, &plus)]))
        });
    }

    #[test]
    fn the_other_series_equal_the_plain_passes(order in 1..=3usize, n in 1..60usize, exponent in -4.0..3.0f64) {
        let alpha = Decay::new(10f64.powf(exponent)).nu;
        let plain = Plain { alpha, spacing: 1.0 };
        let series = |terms: usize, w: &[f64], pass: fn(Plain, &[f64]) -> Vec<f64>| {
            let powers = std::iter::successors(Some(pass(plain, w)), |w| Some(pass(plain, w)));
            powers.take(terms).reduce(|a, b| combine(&[(1.0, &a), (1.0, &b)])).unwrap()
        };
        check(&Pass::new(alpha, 1.0, 2 * order).one_sided(2 * order), 10.0 * alpha, n, |w| {
            let (left, right) = (series(2 * order, w, Plain::left), series(2 * order, w, Plain::right));
            [-0.5, 0.5].map(|sign| combine(&[(0.5 * alpha, &left), (sign * alpha, &right)]))
        });
        check(&Pass::new(alpha, 1.0, order).second_derivative(order), alpha * alpha, n, |w| {
            [vec![0.0; n], combine(&[(-alpha * alpha, &series(order, w, Plain::mean))])]
        });
    }

    #[test]
    fn a_folded_line_equals_the_plain_passes(order in 1..=3usize, blocks in 0..3usize, more in -9..200isize, exponent in -5.0..2.0f64) {
        let (n, alpha) = ((blocks * BLOCK * LANES).saturating_add_signed(more).max(1), Decay::new(10f64.powf(exponent)).nu);
        let (plain, pair, [f, g]) = (Plain { alpha, spacing: 1.0 }, Pass::new(alpha, 1.0, order).centred(order), [1, 2].map(|seed| noise(seed, n)));
        let (odd_f, [even_f, even_g]) = (plain.centred(order, &f), [&f, &g].map(|w| plain.damping(order, w)));
        for isa in Isa::available() {
            let (sweeper, [(f, of_f), (g, of_g)]) = (Sweeper::new(isa, Packing::Folded { points: n }), [&f, &g].map(|w| folded(isa, &pair, w)));
            let [mut odd, mut even, mut sum] = [(); 3].map(|()| vec![DIRTY; n.div_ceil(LANES)]);
            sweeper.split(&pair, &f, of_f.carries(), 0, [&mut odd, &mut even]);
            sweeper.merge(&pair, [&f, &g], [of_f.carries(), of_g.carries()], 0, &mut sum);
            assert_folded_close(&odd, &odd_f, 2e-13 * alpha);
            assert_folded_close(&even, &even_f, 2e-13 * alpha);
            assert_folded_close(&sum, &combine(&[(1.0, &odd_f), (1.0, &even_g)]), 2e-13 * alpha);
        }
    }

    #[test]
    fn a_split_by_parts_multiplies_the_plain_passes(n in 1..150usize, part in 1..70usize, exponent in -4.0..4.0f64) {
        let (alpha, u, a) = (Decay::new(10f64.powf(exponent)).nu, noise(1, n), noise(2, n));
        let (plain, pair, constants) = (Plain { alpha, spacing: 1.0 }, Pass::new(alpha, 1.0, 3).centred(3), [0.25, -0.5]);
        let coefficients: Vec<Lanes> = a.iter().map(|&a| Lanes::splat(a)).collect();
        for isa in Isa::available() {
            let (u_lanes, mut carry, [mut odd, mut even]) = (Periodic::new(isa, &pair, &u), Carry::default(), [(); 2].map(|()| vec![DIRTY; n]));
            start_split(isa, &pair, &u_lanes.line, u_lanes.carries(), &mut carry, [&mut odd, &mut even]);
            for points in (0..n).step_by(part).map(|start| start..n.min(start + part)) {
                let (factors, results) = (Factors { coefficients: &coefficients[points.clone()], constants }, [&mut odd[points.clone()], &mut even[points.clone()]]);
                let greatest = finish_split_times(isa, &pair, &u_lanes.line[points.start..], &mut carry, factors, results);
                prop_assert_eq!(greatest, a[points].iter().copied().fold(0.0, f64::max));
            }
            for ((fast, plain), constant) in [odd, even].iter().zip([plain.centred(3, &u), plain.damping(3, &u)]).zip(constants) {
                assert_close(fast, &plain.iter().zip(&a).map(|(value, a)| value * (a + constant)).collect::<Vec<f64>>(), 3e-13 * alpha);
            }
        }
    }

    #[test]
    fn symbols_are_the_response_to_a_wave(order in 1..=3usize, waves in 1..=20u32, exponent in -2.0..2.0f64) {
        let (alpha, angle) = (10f64.powf(exponent), std::f64::consts::TAU * f64::from(waves) / 40.0);
        let plain = Plain { alpha, spacing: 1.0 };
        let wave = |f: fn(f64) -> f64| (0..40).map(|i| f(angle * f64::from(i))).collect::<Vec<f64>>();
        let [odd, even] = Pass::new(alpha, 1.0, order).centred(order).symbols(angle);
        prop_assert!((odd - plain.centred(order, &wave(f64::sin))[0]).abs() < 1e-11);
        prop_assert!((even - plain.damping(order, &wave(f64::cos))[0]).abs() < 1e-11);
    }
}

/// A coefficient of zero gives an infinite α, which must still differentiate.
#[test]
fn an_infinite_alpha_is_a_finite_difference() {
    let (n, isa) = (200, Isa::available()[0]);
    let h = std::f64::consts::TAU / n as f64;
    let wave = |f: fn(f64) -> f64| (0..n).map(|i| f(i as f64 * h)).collect::<Vec<f64>>();
    let pass = Pass::new(f64::INFINITY, h, 3);
    for pair in [pass.centred(3), pass.upwind(3)] {
        let sine = Periodic::new(isa, &pair, &wave(f64::sin));
        let (mut odd, mut even) = (vec![DIRTY; n], vec![DIRTY; n]);
        split(isa, &pair, &sine.line, sine.carries(), [&mut odd, &mut even]);
        assert_close(&odd, &wave(f64::cos), 1e-10);
        // The even part is h³ u⁗/√70 or smaller.
        assert_close(&even, &vec![0.0; n], h.powi(3) / 8.0);
    }
}
