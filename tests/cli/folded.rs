//! A 1D line, which is folded to fill the lanes, gives what the same line gives as a column of a 2D grid.

use crate::harness::{Job, distance};

/// With the end points of walls, these make a last fold of every kind: none, a few vectors, a few points, and both.
const CELLS: [usize; 6] = [5, 23, 511, 516, 1064, 4403];

/// In `text`, `@` stands for the axis of the line, and `<…>` for a vector along it.
fn job(text: &str, cells: usize, is_column: bool) -> Job {
    let (domain, axis, [open, close]) = match is_column {
        true => (format!("x = [0, 1000], y = [0, 1], cells = [2, {cells}]"), "y", ["[0, ", "]"]),
        false => (format!("x = [0, 1], cells = {cells}"), "x", ["", ""]),
    };
    Job::new(&format!("domain = {{ {domain} }}\n{}", text.replace('@', axis).replace('<', open).replace('>', close)))
}

#[track_caller]
fn assert_same_as_a_column(text: &str, allowed: f64) {
    for (cells, ranks) in CELLS.into_iter().zip([1, 3, 1, 1, 1, 2]) {
        let (line, column) = (job(text, cells, false).ranks(ranks).run(), job(text, cells, true).run());
        for field in ["u", "w"] {
            let expected: Vec<f64> = column.last(field).into_iter().step_by(2).collect();
            let difference = distance(&line.last(field), &expected);
            assert!(difference < allowed, "{field} on {cells} cells: {difference:e}");
            let integral = format!("fields.{field}.integral");
            assert!((1000.0 * line.figure(&integral) - column.figure(&integral)).abs() < 1000.0 * allowed);
        }
    }
}

const FIELDS: &str = "
    [fields.u]
    initial = '1 + 0.3*sin(2*pi*@) + 0.2*sign(@ - 0.41)'
    diffusion = '0.05*(1 + u^2)'
    velocity = <'0.5 + 0.2*sin(2*pi*@ + t)'>
    cross_diffusion = { w = 0.01 }
    [fields.w]
    initial = '1 + 0.2*cos(2*pi*@)'
    diffusion = 0.2
    flux = <'0.2*w^2'>
    source = '1 - w + exp(-t)*@'
";
const WALLS: &str = "boundary.@ = [{ value = '1 + sin(t)' }, { inflow = '0.3*(1.5 - u)' }]";
const SERIES: &str = "
    time = { step = 0.002, end = 0.008 }
    scheme.operator = 'centred'
    scheme.beta_diffusion = 0.3
    scheme.beta_transport = 0.3
";

#[test]
fn every_term_on_a_ring() {
    assert_same_as_a_column(&format!("{SERIES}{FIELDS}"), 1e-10);
}

#[test]
fn every_term_between_walls() {
    assert_same_as_a_column(&format!("{SERIES}{WALLS}{FIELDS}"), 1e-10);
}

#[test]
fn weno_between_walls() {
    assert_same_as_a_column(&format!("{SERIES}scheme.quadrature = 'weno'\n{WALLS}{FIELDS}"), 1e-10);
}

#[test]
fn the_local_operator() {
    let local = "time = { step = 1e-8, end = 4e-8, method = 'ssp' }\nscheme.operator = 'local'\n";
    assert_same_as_a_column(&format!("{local}{WALLS}{FIELDS}"), 1e-10);
}

#[test]
fn implicit_steps() {
    let local = "time = { step = 0.002, end = 0.008, method = 'rosenbrock' }\nscheme.operator = 'local'\n";
    // The solves of a fixed step may err by 1e-4 of its change, and the jump changes by 0.2.
    assert_same_as_a_column(&format!("{local}{WALLS}{FIELDS}"), 2e-5);
}
