//! The time of each kernel on one batch of lines in cache, for each instruction set that the processor has.
//!
//! Run: `cargo bench --bench kernels`, or `cargo bench --bench kernels -- merge` for the rows with that word. The
//! kernels are private to the library, so their source is compiled into this program.

#![allow(dead_code, unused_imports, unused_macros, reason = "only a few items of each module are timed")]

#[path = "../src/error.rs"]
mod error;
#[path = "../src/expr/mod.rs"]
mod expr;
#[path = "../src/grid/mod.rs"]
mod grid;
#[path = "../src/kernel/mod.rs"]
mod kernel;
#[path = "../src/simd/mod.rs"]
mod simd;
#[path = "../src/testing.rs"]
mod testing;
#[path = "../src/text.rs"]
mod text;

use expr::{Graph, Interpreter};
use grid::{BatchedArray, MinMax, Shape, gather_band_from, scatter_band_from};
use kernel::{Carry, Factors, Pair, Pass, PieceCarries, Split, Sweeper, WenoRule, outgoing, stencil_radius};
use simd::{BLOCK, FlushSubnormals, Isa, LANES, Lanes, Packing, combine, flat_mut};
use std::hint::black_box;
use std::time::Instant;

/// A batch has this many vectors, so that a kernel's lines fit in the second-level cache.
const VECTORS: usize = 512;
const DEPTH: usize = 3;
/// With this ν, the carries reach across the whole batch.
const NU: f64 = 0.05;
/// The best of so many calls counts.
const CALLS: usize = 2000;

type Kernel = Box<dyn FnMut()>;

fn noise(seed: u64, vectors: usize) -> Vec<Lanes> {
    let mut values = vec![Lanes::ZERO; vectors];
    flat_mut(&mut values).copy_from_slice(&testing::noise(seed, vectors * LANES));
    values
}

/// What the sweeps work on.
struct Batch {
    sweeper: Sweeper,
    lines: [Vec<Lanes>; 2],
    carries: Vec<Lanes>,
    results: [Vec<Lanes>; 3],
}

impl Batch {
    fn new(isa: Isa, packing: Packing) -> Self {
        Self {
            sweeper: Sweeper::new(isa, packing),
            lines: [1, 2].map(|seed| noise(seed, VECTORS + 2 * stencil_radius(DEPTH))),
            carries: noise(3, VECTORS),
            results: [4, 5, 6].map(|seed| noise(seed, VECTORS)),
        }
    }

    /// It works by blocks and multiplies by a coefficient, as the operator does.
    fn split(mut self, pair: Pair) -> Kernel {
        Box::new(move || {
            let (line, carries, carry) = (&self.lines[0][..], [&self.carries[..]; 2], &mut Carry::default());
            let [odd, even, coefficients] = &mut self.results;
            self.sweeper.start(Split { pair: &pair, line, carries, carry, results: [odd, even] });
            for start in (0..VECTORS).step_by(BLOCK) {
                let split = Split { pair: &pair, line, carries, carry, results: [odd, even] };
                let factors = Factors { coefficients: &coefficients[..BLOCK], constants: [0.0; 2] };
                black_box(self.sweeper.finish(split, start..start + BLOCK, Some(factors)));
            }
        })
    }

    fn merge(mut self, pair: Pair) -> Kernel {
        Box::new(move || {
            let (lines, carries) = (self.lines.each_ref().map(|line| &line[..]), [[&self.carries[..]; 2]; 2]);
            self.sweeper.merge(&pair, lines, carries, 0, black_box(&mut self.results[0]));
        })
    }

    fn with(mut self, mut kernel: impl FnMut(&mut Self) + 'static) -> Kernel {
        Box::new(move || kernel(black_box(&mut self)))
    }
}

fn formula(isa: Isa, text: &str) -> Kernel {
    let (mut graph, values) = (Graph::default(), noise(1, BLOCK));
    let input = graph.input(0);
    let id = graph.combine(text, &[input]);
    let mut interpreter = Interpreter::new(isa, &graph, &[id]);
    Box::new(move || (0..VECTORS / BLOCK).for_each(|_| black_box(&mut interpreter).run(BLOCK, &|_| &values)))
}

fn kernels(isa: Isa) -> Vec<(&'static str, Kernel)> {
    let [pass, limit] = [NU, f64::INFINITY].map(|alpha| Pass::new(alpha, 1.0, DEPTH));
    let (pair, points) = (pass.centred(DEPTH), VECTORS * LANES);
    let (lines, folded) = (|| Batch::new(isa, Packing::Lines), || Batch::new(isa, Packing::Folded { points }));
    let (rule, mut pieces) = (WenoRule::new(pair.decay, 1.0, DEPTH), PieceCarries::new(points, DEPTH));
    let [from, mut to] = [(); 2].map(|()| BatchedArray::zeros(Shape { lines: VECTORS, points: LANES, ghosts: 0 }));
    let mut leaving = [[Lanes::ZERO; DEPTH]; 2];
    vec![
        (
            "carries",
            lines().with(move |batch| {
                outgoing(isa, pair.decay, &batch.lines[0], leaving.each_mut().map(|side| &mut side[..]))
            }),
        ),
        ("split, G and Q", lines().split(pair)),
        ("merge, G and Q", lines().merge(pair)),
        ("split, upwind", lines().split(pass.upwind(DEPTH))),
        ("split, infinite α", lines().split(limit.centred(DEPTH))),
        ("merge, infinite α", lines().merge(limit.centred(DEPTH))),
        (
            "carries in 1D",
            folded().with(move |batch| {
                pieces.join(isa, pair.decay, &batch.lines[0], leaving.each_mut().map(|side| &mut side[..]))
            }),
        ),
        ("split in 1D", folded().split(pair)),
        ("merge in 1D", folded().merge(pair)),
        (
            "WENO corrections",
            lines().with(move |Batch { sweeper, lines, results, .. }| {
                sweeper.correct(&rule, &lines[0], 1.0, results.each_mut().map(|result| &mut result[..]))
            }),
        ),
        ("gather a band", lines().with(move |batch| gather_band_from(isa, &from, 0, 0, &mut batch.results[0]))),
        ("scatter a band", lines().with(move |batch| scatter_band_from(isa, &batch.results[0], None, &mut to, 0, 0))),
        (
            "update from four arrays",
            lines().with(move |Batch { lines, results: [to, other, _], .. }| {
                combine(isa, 0.5, to, [&lines[0], &lines[1], other].map(|values| (0.25, &values[..])))
            }),
        ),
        (
            "bounds",
            lines().with(move |batch| {
                batch.results[0].chunks(BLOCK).for_each(|block| black_box(&mut { MinMax::EMPTY }).include(isa, block))
            }),
        ),
        ("formula `1 + u^2`", formula(isa, "1 + a^2")),
        ("formula `exp(u)`", formula(isa, "exp(a)")),
    ]
}

fn nanoseconds_a_point(kernel: &mut Kernel) -> f64 {
    let time = |_| {
        let clock = Instant::now();
        kernel();
        clock.elapsed().as_secs_f64()
    };
    1e9 * (0..CALLS).map(time).fold(f64::INFINITY, f64::min) / (VECTORS * LANES) as f64
}

fn main() {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let (sets, _flush) = (Isa::available(), FlushSubnormals::new());
    let headings: String = sets.iter().map(|isa| format!(" {}, ns a point |", isa.name())).collect();
    println!("| Kernel |{headings}\n|---|{}", "---:|".repeat(sets.len()));
    let mut columns: Vec<_> = sets.into_iter().map(kernels).collect();
    for row in 0..columns[0].len() {
        let name = columns[0][row].0;
        if words.iter().all(|word| name.contains(word.as_str())) {
            let times = columns.iter_mut().map(|column| format!(" {:.2} |", nanoseconds_a_point(&mut column[row].1)));
            println!("| {name} |{}", times.collect::<String>());
        }
    }
}
