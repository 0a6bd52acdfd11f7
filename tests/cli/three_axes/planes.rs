//! A 2D case gives its own result in each coordinate plane of a box, and on blocks of ranks.

use crate::harness::{Finished, Job, distance};

const PLANES: [[usize; 2]; 3] = [[0, 1], [0, 2], [1, 2]];
/// The ranks are arranged in these ways.
const GRIDS: [(usize, &str); 4] = [(1, "auto"), (7, "[1,1,7]"), (12, "[3,2,2]"), (64, "[4,4,4]")];

/// In these cases A and B are the coordinates, and `<a, b>` is a vector.
const WALLED: &str = "
domain = { A = [0, 1], B = [0, 1.3], cells = <13, 11>, stretch.B = 's*(2 + s)/3' }
boundary = { A = [{ value = 'B*cos(30*t)' }, { inflow = '2*(1 - u)' }], B = [{ gradient = 0.5 }, 'outflow'] }
[fields.u]
initial = 'B + sin(3*A)*cos(2*B)/2'
diffusion = <<'1 + u^2', 0.4>, <0.3, '1.2 + A*B'>>
velocity = <2, '-3*cos(6*A)'>
cross_diffusion.v = '0.2*u'
[fields.v]
initial = '1 + A*B'
diffusion = 0.5
flux = <'v^2', '-v'>
source = 'u - v'
";
const SHAPED: &str = "
domain = { A = [0, 1], B = [0, 1.3], cells = <10, 12>, inside = 'hypot(A - 0.52, B - 0.61) > 0.27' }
boundary = { B = ['no-flux', { inflow = '3*(A < 0.43)' }], surface = { inflow = '1 - 2*u' } }
[fields.u]
initial = 'A + 0.3*B < 0.613'
diffusion = 'if(hypot(A - 0.21, B - 0.3) < 0.2, 3, 0.1)*(1 + u^2)'
capacity = 'if(A + B < 0.913, 3, 1)'
source = '5*(B > 1.03)*(1 - u)'
";

/// Each way of stepping comes with a length for the third axis, for the case with cross-diffusion. That keeps its terms
/// along the axis, and only a long one adds nothing to the bound by which the stages and the steps are chosen.
const STEPPINGS: [(&str, f64); 4] = [
    ("time.method=ssp time.step=2e-5 time.end=2e-4", 1.0),
    ("time.method=rosenbrock time.step=1e-4 time.end=5e-4", 1.0),
    ("time.method=chebyshev time.tolerance=1e-2 time.end=1e-3", 1e8),
    ("time.method=rosenbrock time.tolerance=1e-2 time.end=1e-3", 1e8),
];

/// Writes each `<a, b>` as a list along the axes, with `filler` for the third, if there is one.
fn with_lists(text: &str, third: Option<usize>, filler: &str) -> String {
    let Some(end) = text.find('>').filter(|_| text.contains('<')) else { return text.into() };
    let start = text[..end].rfind('<').unwrap();
    let mut entries: Vec<&str> = text[start + 1..end].splitn(2, ", ").collect();
    entries.splice(third.map_or(0..0, |third| third..third), third.map(|_| filler));
    with_lists(&format!("{}[{}]{}", &text[..start], entries.join(","), &text[end + 1..]), third, filler)
}

/// Lays a case in a plane, of a box if that has a third axis of some `length`.
fn lay(case: &str, [a, b]: [usize; 2], length: Option<f64>) -> Job {
    let (names, third) = (["x", "y", "z"], length.map(|_| 3 - a - b));
    let line = |line: &str| match line.split_once(" = <") {
        Some((start, _)) if start.ends_with("cells") => {
            let (start, rest) = line.split_at(start.len());
            let (cells, rest) = rest.split_at(rest.find('>').unwrap() + 1);
            [start, &with_lists(cells, third, "4"), rest].concat()
        }
        Some(_) => with_lists(line, third, "0"),
        None => line.into(),
    };
    let mut text = case.lines().map(line).collect::<Vec<_>>().join("\n").replace('A', names[a]).replace('B', names[b]);
    if let Some(third) = third {
        let row = format!("{:?}", [0, 1, 2].map(|axis| u8::from(axis == third)));
        text = text.replace("[0,[", &format!("[{row},[")).replace("],0,[", &format!("],{row},["));
        text = text.replace("],0]", &format!("],{row}]"));
    }
    let job = Job::new(&text).set("scheme.operator=local");
    third.zip(length).map_or(job.clone(), |(third, length)| job.set(format!("domain.{}=[0,{length:e}]", names[third])))
}

/// Returns the greatest difference between a field in a box and the same field in its plane.
fn difference(flat: &Finished, solid: &Finished, plane: [usize; 2], field: &str) -> f64 {
    let ([nx, ny, _], width) = (["x", "y", "z"].map(|axis| solid.last(axis).len()), flat.last("x").len());
    let known =
        |values: Vec<f64>| Vec::from_iter(values.into_iter().map(|value| if value.is_nan() { -9.0 } else { value }));
    let (flat, solid) = (known(flat.last(field)), known(solid.last(field)));
    let place = |number: usize| plane.map(|axis| [number % nx, number / nx % ny, number / (nx * ny)][axis]);
    distance(&solid, &Vec::from_iter((0..solid.len()).map(place).map(|[i, j]| flat[i + width * j])))
}

/// Explicit steps agree to rounding, and implicit ones to the accuracy of their solves or to the tolerance.
fn agreement(stepping: &str) -> f64 {
    match (stepping.contains("rosenbrock"), stepping.contains("tolerance=1e-2")) {
        (false, _) => 1e-11,
        (true, false) => 1e-5,
        (true, true) => 1e-3,
    }
}

/// With KERNMPI_TEST_ALL_GRIDS set, every grid of ranks meets every case in every plane. On two cores, that takes
/// over ten minutes.
#[test]
fn a_plate_is_the_same_in_each_plane_of_a_box() {
    let (tries_all, mut worst) = (std::env::var_os("KERNMPI_TEST_ALL_GRIDS").is_some(), 0.0f64);
    for (kind, case) in [WALLED, SHAPED].into_iter().enumerate() {
        for (way, (stepping, length)) in STEPPINGS.into_iter().enumerate() {
            let flat = lay(case, [0, 1], None).sets(stepping).run();
            for (turn, plane) in PLANES.into_iter().enumerate() {
                let is_chosen = |ranks: usize| match ranks {
                    1 => (kind + way) % 3 == turn,
                    _ => [(7, [1, 0, 0]), (12, [0, 1, 1])].contains(&(ranks, [kind, way, turn])),
                };
                for (ranks, grid) in GRIDS.into_iter().filter(|(ranks, _)| tries_all || is_chosen(*ranks)) {
                    let job =
                        lay(case, plane, Some(if case == WALLED { length } else { 1.0 })).sets(stepping).ranks(ranks);
                    let job =
                        if way % 2 == 0 { job.set(format!("boundary.{}=no-flux", ["z", "y", "x"][turn])) } else { job };
                    let difference = difference(&flat, &job.set(format!("parallel.grid={grid}")).run(), plane, "u");
                    assert!(
                        difference < agreement(stepping),
                        "case {kind}, {stepping}, {plane:?}, {grid}: {difference:e}"
                    );
                    worst = worst.max(difference);
                }
            }
        }
    }
    println!("largest difference: {worst:.1e}");
}

#[test]
fn a_plate_is_the_same_on_blocks() {
    for (case, (stepping, _), grid) in [(WALLED, STEPPINGS[3], "[3,2]"), (SHAPED, STEPPINGS[2], "[6,1]")] {
        let job = lay(case, [0, 1], None).sets(stepping);
        let (alone, shared) = (job.fresh().run(), job.ranks(6).set(format!("parallel.grid={grid}")).run());
        let allowed = agreement(stepping);
        assert!(distance(&alone.history("u_integral"), &shared.history("u_integral")) < 0.1 * allowed);
        assert!(
            alone
                .last("u")
                .iter()
                .zip(shared.last("u"))
                .all(|(a, b)| (a - b).abs() < allowed || a.is_nan() && b.is_nan())
        );
        assert_eq!(alone.warnings(), shared.warnings());
    }
}
