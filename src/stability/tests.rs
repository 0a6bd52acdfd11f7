//! The bounds that the choice of α relies on.

use super::symbol::{GRID_PEAK, GRID_SPEED, peak};
use crate::case::Operator;
use crate::kernel::Pass;

#[test]
fn the_operators_stay_within_their_bounds_on_any_grid() {
    for (order, exponent) in (1..=3).flat_map(|order| (-12..=24).map(move |exponent| (order, exponent))) {
        let alpha = 10f64.powf(f64::from(exponent) / 4.0);
        let (pass, bound) = (Pass::new(alpha, 1.0, order), peak(Operator::Centred, order, 1.0));
        let (centred, upwind) = (pass.centred(order), pass.upwind(order));
        for angle in (1..=2000).map(|step| std::f64::consts::PI * (f64::from(step) / 2000.0).powi(2)) {
            let ([g, q], [speed, damping]) = (centred.symbols(angle), upwind.symbols(angle));
            assert!(g * g + q * q <= (1.002 * bound * alpha * alpha).min(GRID_PEAK), "order {order}, α = {alpha}");
            assert!((-1e-9..=2.0 * alpha).contains(&damping), "order {order}, α = {alpha}");
            assert!(alpha < 1e4 || speed.abs() <= GRID_SPEED);
        }
    }
}

#[test]
fn an_infinite_alpha_gives_an_eighth_order_second_derivative() {
    let pair = Pass::new(f64::INFINITY, 1.0, 3).centred(3);
    let rate = |angle: f64| pair.symbols(angle).map(|part| part * part).iter().sum::<f64>();
    let error = |angle: f64| rate(angle) / (angle * angle) - 1.0;
    assert!((error(0.4) / error(0.2)).log2() > 7.8);
    assert!((1..315).all(|step| rate(0.01 * f64::from(step)) < GRID_PEAK));
}
