//! The cost of one third-order step of `diffusion = "1 + u^2"` on one rank, in triads.
//!
//! A triad is `a = b + s·c` over arrays of the grid's size. Run: `cargo bench`, or
//! `cargo bench -- 2048` for one size.

use serde_json::Value;
use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

const SIZES: [usize; 3] = [512, 2048, 8192];
const DATA: [(&str, &str); 2] = [("smooth", "sin(x)*cos(y)"), ("box", "(abs(x - pi) < 0.2)*(abs(y - pi) < 0.2)")];
const STEPS: usize = 6;
/// Triads and steps take turns this often, and the best time of each counts.
const ROUNDS: usize = 2;

fn triad_seconds(points: usize) -> f64 {
    let (mut a, b, c) = (vec![0.5; points], vec![1.0; points], vec![2.0; points]);
    let time = |_| {
        let (clock, s) = (Instant::now(), black_box(3.0));
        a.iter_mut().zip(&b).zip(&c).for_each(|((a, b), c): ((&mut f64, &f64), &f64)| *a = b + s * c);
        black_box(&mut a);
        clock.elapsed().as_secs_f64()
    };
    (0..8).map(time).fold(f64::INFINITY, f64::min)
}

/// Seconds a step of three evaluations, and the most bytes in use.
fn solve(cells: usize, initial: &str) -> [f64; 2] {
    let home = tempfile::tempdir().expect("a temporary directory");
    let case = format!(
        "domain = {{ x = [0, '2*pi'], y = [0, '2*pi'], cells = {cells} }}\n\
         time = {{ cfl = 0.5, end = '{STEPS}*pi/{cells}' }}\n\
         fields.u = {{ initial = '{initial}', diffusion = '1 + u^2' }}"
    );
    std::fs::write(home.path().join("case.toml"), case).expect("a case file");
    let run = Command::new(env!("CARGO_BIN_EXE_kernmpi"))
        .args(["case.toml", "--quiet"])
        .current_dir(&home)
        .output()
        .expect("kernmpi");
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
    let summary = std::fs::read(home.path().join("out/case/summary.json")).expect("a summary");
    let summary: Value = serde_json::from_slice(&summary).expect("JSON");
    let figure = |path: &str| summary.pointer(path).and_then(Value::as_f64).expect("a figure");
    [3.0 * figure("/seconds/solve") / figure("/evaluations"), figure("/peak_memory_bytes")]
}

fn main() {
    let chosen: Vec<usize> = std::env::args().filter_map(|word| word.parse().ok()).collect();
    println!(
        "| Grid | Data | ns a point a step | ns a point a triad | Triads | Peak memory, in arrays |\n|---|---|---|---|---|---|"
    );
    for &cells in if chosen.is_empty() { &SIZES[..] } else { &chosen } {
        let points = (cells * cells) as f64;
        for (name, initial) in DATA {
            let rounds = (0..ROUNDS).map(|_| (triad_seconds(cells * cells), solve(cells, initial)));
            let best = |[a, b, c]: [f64; 3], (triad, [step, bytes]): (f64, [f64; 2])| {
                [a.min(triad), b.min(step), c.max(bytes)]
            };
            let [triad, step, bytes] = rounds.fold([f64::INFINITY, f64::INFINITY, 0.0], best);
            let [step_ns, triad_ns] = [step, triad].map(|seconds| 1e9 * seconds / points);
            println!(
                "| {cells}² | {name} | {step_ns:.1} | {triad_ns:.2} | {:.1} | {:.1} |",
                step / triad,
                bytes / (8.0 * points)
            );
        }
    }
}
