//! Mutated case files and data files must be solved or refused: no panic, and no hang.
//! `KERNMPI_FUZZ_ROUNDS` sets how many are tried, and `KERNMPI_FUZZ_SEED` which.

use crate::case::{Case, decode};
use crate::equations::Problem;
use crate::error::{Failure, Result};
use crate::grid::{Axis, Grid};
use crate::parallel::Communicator;
use crate::simulation::{Simulation, Target, history_row};
use crate::testing::noise;
use std::path::Path;

const SYNTAX: &str = "( ) [ ] { } , ; . = \" ' ''' # \n \r \0 \\ ^ ** - − × π é “ < == [[ ]] [fields.w] [data] a.b.c";
const OPERANDS: &str = "0 -1 1 2 3 0.5 1e308 1e-320 1e-9 1e9 nan inf 9223372036854775807 x y t u -u u^2 1/u sqrt(u) log(x) \
                        exp(u) abs(u) random(1) if(u,1,0) (x>1) mod(x,0) u^-0.5 u^u max(u,t) no-flux weno chebyshev";
const TABLE: &[u8] = b"title\n1,2,3\n4,5.5,6e1\n";
const ARRAY: &[u8] =
    b"\x93NUMPY\x01\x00\x3c\x00{'descr': '<i2', 'fortran_order': False, 'shape': (2, 3), }\nabcdefghijkl";
const COLUMNS: &[u8] = b"t;x (m);a;note\n0;0;1,5;\"b\nc\"\n0;1;2\n2;1;3\n2;0;4\n";
const PIVOT: &[u8] = b"x,0,0.4,1\n1,2,3,4\n0.5,5,6,7\n0,8,9,1\n";
const NETCDF: &[u8] = include_bytes!("../tests/data/record.nc");
const READER: &str =
    "domain = { x = [0, 1], y = [0, 1], cells = [3, 2] }\ntime.end = 1\ndata.a.file = 'a'\nfields.u.initial = 'a'";

fn mutate(original: &[u8], seed: u64) -> Vec<u8> {
    let (mut bytes, mut numbers) = (original.to_vec(), noise(seed, 32).into_iter());
    let mut below = |count: usize| (0.5 * (1.0 + numbers.next().unwrap()) * count as f64) as usize;
    for _ in 0..=below(3) {
        let (start, length) = (below(bytes.len()), below(8));
        let is_digit = |index: &usize| bytes[*index].is_ascii_digit();
        let number = (start..bytes.len())
            .find(is_digit)
            .map_or(start..start, |first| first..(first..bytes.len()).find(|index| !is_digit(index)).unwrap_or(first));
        let [syntax, operand] =
            [SYNTAX, OPERANDS].map(|words| words.split(' ').nth(below(words.split(' ').count())).unwrap());
        let (span, patch) = match below(8) {
            0 => (start..bytes.len().min(start + length), syntax.into()),
            1 => (start..start, vec![below(256) as u8]),
            2 => (start..start, bytes[start..bytes.len().min(start + length)].repeat(1 << below(12))),
            3 | 4 => (number, format!("\"{operand}\"").into()),
            _ => (number, operand.into()),
        };
        bytes.splice(span, patch);
    }
    bytes
}

/// Reads the case, and takes a few steps on a small grid.
fn solve(path: &Path, text: &str) -> Result<()> {
    let (world, mut case) = (Communicator::alone(), Case::parse(path, text, &[])?);
    let axes: Vec<Axis> = case
        .grid
        .axes()
        .iter()
        .map(|axis| Axis::uniform([axis.low, axis.high], axis.cells.min(11), axis.walls))
        .collect();
    case.grid = Grid::new(&axes).into();
    let inputs = crate::input::Inputs::open(&world, &case, 1e9, &mut Default::default())?;
    let (end, mut problem) = (case.time.end, Problem::new(&world, &inputs.case)?);
    problem.lines.data = inputs.sample(&world, &problem.lines)?;
    let mut simulation = Simulation::new(problem, None, Default::default())?;
    while simulation.state().steps < 3 && simulation.state().time < end {
        simulation.step(Target { time: end, may_pass: false })?;
        assert!(history_row(&simulation).all(|[low, high, _]| low.is_finite() && high.is_finite()));
    }
    Ok(())
}

#[test]
fn a_deeply_nested_header_is_refused_at_once() {
    let home = tempfile::tempdir().unwrap();
    std::fs::write(home.path().join("a"), [&ARRAY[..10], &[b'('; 60]].concat()).unwrap();
    assert!(solve(&home.path().join("case.toml"), READER).unwrap_err().message.contains("its header"));
}

#[test]
fn mutated_files_are_solved_or_refused() {
    let setting = |name: &str, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (first, rounds) = (setting("KERNMPI_FUZZ_SEED", 0), setting("KERNMPI_FUZZ_ROUNDS", 1500));
    let folders = ["cases", "tests/cases"]
        .map(|folder| std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap());
    let mut cases: Vec<String> =
        folders.into_iter().flatten().map(|entry| std::fs::read_to_string(entry.unwrap().path()).unwrap()).collect();
    cases.sort();
    let mut image = std::io::Cursor::new(Vec::new());
    tiff::encoder::TiffEncoder::new(&mut image)
        .unwrap()
        .write_image::<tiff::encoder::colortype::RGB8>(2, 2, b"aaabbbcccdef")
        .unwrap();
    let files = [TABLE, ARRAY, COLUMNS, PIVOT, NETCDF, image.get_ref()];
    let (home, mut solved) = (tempfile::tempdir().unwrap(), [0; 2]);
    for seed in first..first + rounds {
        let (which, scrambled) =
            (seed as usize % (cases.len() + files.len()), seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let text = cases.get(which).map_or(READER.into(), |case| decode(&mutate(case.as_bytes(), scrambled)));
        if which >= cases.len() {
            std::fs::write(home.path().join("a"), mutate(files[which - cases.len()], scrambled)).unwrap();
        }
        let (path, (sender, receiver)) = (home.path().join("case.toml"), std::sync::mpsc::channel());
        let shown = text.clone();
        std::thread::Builder::new().stack_size(8 << 20).spawn(move || sender.send(solve(&path, &text))).unwrap();
        match receiver.recv_timeout(std::time::Duration::from_secs(120)) {
            Ok(Ok(())) => solved[usize::from(which >= cases.len())] += 1,
            Ok(Err(error)) => {
                assert!(error.failure != Failure::Internal && error.message.contains("\nhelp: "), "{error}")
            }
            Err(_) => panic!("seed {seed} ends in a panic or a hang:\n{shown}"),
        }
    }
    println!("of {rounds} files, {solved:?} cases and arrays were solved");
    assert!(solved[0] > rounds / 20 && solved[1] > 0);
}
