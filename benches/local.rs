//! The cost of the local operator and of the implicit solves on one rank, for each point of the grid.
//!
//! Run: `cargo bench --bench local`, or `cargo bench --bench local -- 1024` for one size.

use serde_json::Value;
use std::process::Command;

const SIZES: [usize; 3] = [64, 256, 1024];
/// Each run takes about so many steps times points, and the best of so many runs counts.
const WORK: usize = 3 << 20;
const ROUNDS: usize = 3;
/// Each row has its name and its fields. The step is so short that the solves need no multigrid.
const ROWS: [(&str, &str); 6] = [
    ("Constant diffusion", "u = { initial = 'w', diffusion = 1 }"),
    ("Two materials", "u = { initial = 'w', diffusion = 'if((x - 0.5)^2 + (y - 0.5)^2 < 0.06, 1, 0.1)' }"),
    ("Diffusion 1 + u²", "u = { initial = 'w', diffusion = '1 + u^2' }"),
    ("With a velocity", "u = { initial = 'w', diffusion = 1, velocity = [1, 2] }"),
    ("A full tensor", "u = { initial = 'w', diffusion = [[1, 0.5], [0.5, 1]] }"),
    (
        "Two reacting fields",
        "u = { initial = 'w', diffusion = 1, source = 'v - u^2' }\nv = { initial = 1, diffusion = 2, source = 'u^2 - v' }",
    ),
];

/// Returns the seconds of one evaluation, of one iteration of a solve with its share of the step's set-up, and of one step.
fn seconds(cells: usize, fields: &str) -> [f64; 3] {
    let (home, step) = (tempfile::tempdir().expect("a temporary directory"), 0.01 / cells.pow(2) as f64);
    let case = format!(
        "domain = {{ x = [0, 1], y = [0, 1], cells = {cells} }}\nboundary = {{ x = 'no-flux', y = 'no-flux' }}\n\
         parameters.w = 'cos(pi*x)*cos(pi*y)'\ntime = {{ method = 'rosenbrock', step = {step:e}, end = {:e} }}\n\
         [fields]\n{fields}",
        step * (WORK / cells.pow(2)).max(4) as f64
    );
    std::fs::write(home.path().join("case.toml"), case).expect("a case file");
    let mut command = Command::new(env!("CARGO_BIN_EXE_kernmpi"));
    let run = command.args(["case.toml", "--quiet"]).current_dir(&home).output().expect("kernmpi");
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
    let summary = std::fs::read(home.path().join("out/case/summary.json")).expect("a summary");
    let summary: Value = serde_json::from_slice(&summary).expect("JSON");
    let figure = |figure: &Value| figure.as_f64().expect("a figure");
    let seconds = |name: &str| figure(&summary["seconds"][name]);
    let passes: f64 = ["formulas", "x_lines", "y_lines", "update"].map(seconds).iter().sum();
    let [evaluations, steps] = ["evaluations", "steps"].map(|name| figure(&summary[name]));
    let iterations: f64 = summary["preconditioners"].as_object().expect("counts").values().map(figure).sum();
    [passes / evaluations, seconds("linear_solves") / iterations, seconds("solve") / steps]
}

fn main() {
    let chosen: Vec<usize> = std::env::args().filter_map(|word| word.parse().ok()).collect();
    println!("| Grid | Terms | An evaluation, ns a point | An iteration | A step |\n|---|---|---:|---:|---:|");
    for &cells in if chosen.is_empty() { &SIZES[..] } else { &chosen } {
        for (name, fields) in ROWS {
            let rounds: Vec<[f64; 3]> = (0..ROUNDS).map(|_| seconds(cells, fields)).collect();
            let best = |column: usize| rounds.iter().map(|round| round[column]).fold(f64::INFINITY, f64::min);
            let [evaluation, solve, step] = [0, 1, 2].map(|column| 1e9 * best(column) / (cells + 1).pow(2) as f64);
            println!("| {cells}² | {name} | {evaluation:.1} | {solve:.1} | {step:.0} |");
        }
    }
}
