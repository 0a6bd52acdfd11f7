//! The cost of one third-order step of `diffusion = "1 + u^2"` on one rank, in triads.
//!
//! A triad is `a = b + s·c` over arrays of the grid's size. Run:
//!
//! ```text
//! cargo bench --bench step                              # every grid
//! cargo bench --bench step -- 2048^2 1048576^1          # these grids
//! cargo bench --bench step -- --against old/kernmpi     # and another build, in turns
//! ```

use clap::Parser;
use serde_json::Value;
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

/// Each kind of data is a product of one factor for each axis, in which `@` stands for the coordinate.
const DATA: [(&str, &str); 2] = [("smooth", "sin(@ + 1)"), ("box", "(abs(@ - pi) < 0.2)")];
const STEPS: usize = 6;

#[derive(Parser)]
struct Arguments {
    /// Each is CELLS^AXES.
    #[arg(value_parser = Grid::parse, default_values = ["1048576^1", "512^2", "1024^2", "2048^2", "8192^2", "256^3"])]
    grids: Vec<Grid>,
    /// Another kernmpi, which takes turns with this one.
    #[arg(long)]
    against: Option<PathBuf>,
    /// Triads and steps take turns this often, and the best time of each counts.
    #[arg(long, default_value_t = 3)]
    rounds: usize,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy)]
struct Grid {
    cells: usize,
    axes: usize,
}

impl Grid {
    fn parse(text: &str) -> Result<Self, &'static str> {
        let grid = text.split_once('^').and_then(|(cells, axes)| Some((cells.parse().ok()?, axes.parse().ok()?)));
        let Some((cells @ 1.., axes @ 1..=3)) = grid else { return Err("write CELLS^AXES, as in 2048^2") };
        Ok(Self { cells, axes })
    }

    fn points(self) -> usize {
        self.cells.pow(self.axes as u32)
    }

    fn case(self, factor: &str) -> String {
        let (cells, names) = (self.cells, &["x", "y", "z"][..self.axes]);
        let extents: String = names.iter().map(|name| format!("{name} = [0, '2*pi'], ")).collect();
        let initial = names.iter().map(|name| factor.replace('@', name)).collect::<Vec<_>>().join("*");
        format!(
            "domain = {{ {extents}cells = {cells} }}\n\
             time = {{ cfl = 0.5, end = '{STEPS}*pi/{cells}' }}\n\
             fields.u = {{ initial = '{initial}', diffusion = '1 + u^2' }}"
        )
    }
}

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

/// Returns the seconds in a step of three evaluations and the most bytes in use, or else the program's message.
fn solve(program: &Path, case: &str) -> Result<[f64; 2], String> {
    let home = tempfile::tempdir().expect("a temporary directory");
    std::fs::write(home.path().join("case.toml"), case).expect("a case file");
    let run = Command::new(program).args(["case.toml", "--quiet"]).current_dir(&home).output().expect("kernmpi");
    if !run.status.success() {
        return Err(String::from_utf8_lossy(&run.stderr).into());
    }
    let summary = std::fs::read(home.path().join("out/case/summary.json")).expect("a summary");
    let summary: Value = serde_json::from_slice(&summary).expect("JSON");
    let figure = |path: &str| summary.pointer(path).and_then(Value::as_f64).expect("a figure");
    Ok([3.0 * figure("/seconds/solve") / figure("/evaluations"), figure("/peak_memory_bytes")])
}

fn main() {
    let Arguments { grids, against, rounds, .. } = Arguments::parse();
    let against = against.map(|path| path.canonicalize().expect("--against must name a program"));
    let mut headings =
        vec!["Grid", "Data", "ns a point a step", "ns a point a triad", "Triads", "Peak memory, in arrays"];
    headings.extend(against.iter().flat_map(|_| ["The other's ns", "Speed-up"]));
    println!("| {} |\n{}|", headings.join(" | "), "|---".repeat(headings.len()));
    for (grid, (name, factor)) in grids.into_iter().flat_map(|grid| DATA.map(|data| (grid, data))) {
        let (case, points, mut bytes) = (grid.case(factor), grid.points() as f64, 0.0f64);
        let [mut triad, mut step, mut other] = [f64::INFINITY; 3];
        for _ in 0..rounds {
            triad = triad.min(triad_seconds(grid.points()));
            let own = solve(Path::new(env!("CARGO_BIN_EXE_kernmpi")), &case).unwrap_or_else(|error| panic!("{error}"));
            (step, bytes) = (step.min(own[0]), bytes.max(own[1]));
            // An older build may refuse the grid.
            if let Some(Ok([seconds, _])) = against.as_ref().map(|program| solve(program, &case)) {
                other = other.min(seconds);
            }
        }
        let [step_ns, triad_ns, other_ns] = [step, triad, other].map(|seconds| 1e9 * seconds / points);
        let (power, arrays) = (["", "²", "³"][grid.axes - 1], bytes / (8.0 * points));
        print!("| {}{power} | {name} | {step_ns:.1} | {triad_ns:.2} | {:.1} | {arrays:.1} |", grid.cells, step / triad);
        match against {
            None => println!(),
            Some(_) if other.is_finite() => println!(" {other_ns:.1} | {:.2} |", other / step),
            Some(_) => println!(" failed | |"),
        }
    }
}
