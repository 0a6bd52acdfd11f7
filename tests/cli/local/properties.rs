//! Random jumps, walls, shapes and degenerate coefficients keep what is conserved, and keep the bounds.

use super::{assert_near, assert_within, problem};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// A formula that takes one of two values on either side of a slanted line, or in a band along it.
fn patchwork(values: std::ops::Range<f64>, slope: &'static str) -> impl Strategy<Value = String> {
    (values.clone(), values, 0.1..0.9, 0.001..0.4, -1.0..1.0f64).prop_map(
        move |(a, b, centre, width, tilt): (f64, f64, f64, f64, f64)| {
            format!("if(abs(x - {centre:.4} + ({tilt:.2})*{slope}) < {width:.4}, {a:.3}, {b:.3})")
        },
    )
}

fn case(slope: &'static str) -> impl Strategy<Value = [String; 6]> {
    let choose = |options: &'static [&'static str]| proptest::sample::select(options).prop_map(String::from);
    (
        patchwork(0.0..1.0, slope).prop_map(|patch| format!("(x < 0.8)*max({patch}, x < 0.15)")),
        (
            patchwork(-2.0..0.0, slope),
            choose(&["1", "u^2", "(u > 0.4)", "max(u - 0.3, 0)*(1 - u)", "(x > 0.37)", "exp(-8*u)"]),
        )
            .prop_map(|(patch, factor)| format!("10^{patch}*{factor}")),
        choose(&["0", "0", "2*u*(1 - u)", "-u^2*(1 - u)*(x < 0.6)"]),
        choose(&[
            "'no-flux'",
            "'no-flux'",
            "'periodic'",
            "[{ value = 1 }, { inflow = '-3*u' }]",
            "[{ inflow = '9*(1 - u)' }, 'outflow']",
        ]),
        choose(&[
            "",
            "",
            "stretch.x = 's*(2 + s)/3'",
            "inside = 'abs(x - 0.55) + abs(h) > 0.13'",
            "geometry = 'cylindrical'",
        ]),
        (11..30usize).prop_map(|cells| cells.to_string()),
    )
        .prop_map(<[String; 6]>::from)
}

fn check([initial, diffusion, flux, walls, domain, cells]: [String; 6], is_flat: bool) {
    let is_round = domain.starts_with("geometry");
    let walls = if is_round && walls.contains("periodic") { "'no-flux'" } else { &walls };
    let (y, height, transverse) = if is_flat { ("", "0", "") } else { ("y = [0, 1]", "y - 0.5", ", 0") };
    let domain =
        format!("x = [0.001, 1]; cells = {cells}; {y}; {}", domain.replace("abs(h)", &format!("abs({height})")));
    let field = format!("initial = '{initial}'; diffusion = '{diffusion}'; flux = ['{flux}'{transverse}]");
    let run = problem(&domain, &format!("x = {walls}"), &field, if is_flat { 0.1 } else { 0.02 }).run();
    assert!(run.warnings().is_empty(), "{}", run.stderr);
    assert_within(&run, "u", [0.0, 1.0]);
    if !walls.starts_with('[') {
        assert_near(run.figure("fields.u.integral"), run.history("u_integral")[0], 1e-12);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, max_shrink_iters: 0, rng_seed: RngSeed::Fixed(13), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_rod_conserves_and_keeps_its_bounds(parts in case("0")) {
        check(parts, true);
    }

    #[test]
    fn a_plate_conserves_and_keeps_its_bounds(parts in case("(y - 0.5)")) {
        check(parts, false);
    }
}
