//! `kernmpi converge`: the same case at ever finer resolutions, with its errors and their orders.

use super::load::Source;
use super::whole::run;
use crate::case::{Case, Stepping, Variable};
use crate::equations::Problem;
use crate::error::{Error, Result};
use crate::input::Inputs;
use crate::output::{Existing, Region, Status, Stored, replace_file, snapshots_in};
use crate::parallel::{Communicator, Partition};
use crate::report::{Level, Log, Study};
use std::path::{Path, PathBuf};

/// What each level halves.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Refine {
    Grid,
    Step,
    Both,
}

/// Each level is an ordinary run in `directory/level-N`. Returns `None` if one was stopped early.
pub(crate) fn converge(
    world: &Communicator,
    source: &Source,
    (refine, levels): (Refine, u8),
    directory: &Path,
    log: &mut Log,
) -> Result<Option<Study>> {
    let coarsest = source.case(&[])?;
    let formulas: Vec<_> = coarsest
        .fields
        .iter()
        .flat_map(|field| field.terms().chain([&field.initial]))
        .map(|formula| formula.id)
        .collect();
    if refine != Refine::Step && coarsest.graph.inputs(&formulas).contains(&Variable::PointNumber.slot()) {
        return Err(Error::bad_input(
            "random(…) gives other numbers on another grid, so grids cannot be compared\nhelp: use --refine step",
        ));
    }
    if refine != Refine::Step {
        let memory = super::memory::available_to_a_rank(world);
        if let Some(data) = Inputs::open(world, &coarsest, memory, &mut Default::default())?.tied_to_the_grid() {
            return Err(Error::bad_input(format!(
                "data.{} fits only this grid, so the grid cannot be refined\n\
                 help: use --refine step, or give it `placement` or coordinates",
                data.name
            )));
        }
    }
    let cases =
        (0..levels).map(|level| source.case(&refinement(&coarsest, refine, level))).collect::<Result<Vec<_>>>()?;
    super::memory::check(&Problem::new(world, &cases[cases.len() - 1])?)?;
    let place = |level: usize| directory.join(format!("level-{level}"));
    let fields = coarsest.named().iter().map(|field| (field.name.clone(), field.exact.is_some()));
    let series = coarsest.series.columns.iter().map(|(name, _)| (format!("series.{name}"), false));
    let (mut study, mut last_values) =
        (Study { fields: fields.chain(series).collect(), levels: Vec::new() }, Vec::new());
    for (level, case) in cases.iter().enumerate() {
        log.say(&format!("level {level} of 0 to {}", levels - 1));
        let mut own_log = Log::new(world, true).with_prefix(format!("level {level}: "));
        let summary = run(world, case, &place(level), Existing::Overwrite, &mut own_log)?;
        if summary.status != Status::Done {
            return Ok(None);
        }
        let errors = case
            .named()
            .iter()
            .map(|field| &summary.fields[&field.name])
            .map(|field| Some([field.error_max?, field.error_l2?]));
        last_values.push(Vec::from_iter(case.series.columns.iter().map(|(name, _)| summary.series[name])));
        study.levels.push(Level {
            cells: case.grid.axes().iter().map(|axis| axis.cells).collect(),
            stepping: case.time.stepping,
            errors: errors.chain(case.series.columns.iter().map(|_| None)).collect(),
            evaluations: summary.evaluations,
            seconds: summary.seconds["solve"],
        });
    }
    let last_snapshot = |level: usize| {
        world.on_root(|| {
            Ok(snapshots_in(&place(level))?.pop().and_then(|path| Some(path.file_name()?.to_str()?.to_string())))
        })
    };
    let finest = cases.len() - 1;
    for level in 0..finest {
        let files =
            [level, finest].map(|level| last_snapshot(level).map(|name| place(level).join(name.unwrap_or_default())));
        let ([coarse, fine], stride) = (files, cases[finest].grid.axes()[0].cells / cases[level].grid.axes()[0].cells);
        let files = [coarse?, fine?];
        for (index, field) in coarsest.named().iter().enumerate().filter(|(_, field)| field.exact.is_none()) {
            study.levels[level].errors[index] = Some(difference(world, &cases[level], &files, &field.name, stride)?);
        }
        let gaps = last_values[level].iter().zip(&last_values[finest]).map(|(coarse, fine)| (coarse - fine).abs());
        for (error, gap) in study.levels[level].errors[coarsest.named().len()..].iter_mut().zip(gaps) {
            *error = gap.is_finite().then_some([gap; 2]);
        }
    }
    world.on_root(|| replace_file(&directory.join("convergence.csv"), study.csv().as_bytes()))?;
    Ok(Some(study))
}

/// A tolerance falls eightfold, as the error of a third-order step does when the step is halved.
fn refinement(case: &Case, refine: Refine, level: u8) -> Vec<String> {
    let factor = |is_refined: bool| if is_refined { 1u64 << level } else { 1 };
    let cells: Vec<u64> =
        case.grid.axes().iter().map(|axis| axis.cells as u64 * factor(refine != Refine::Step)).collect();
    let shorter = factor(refine != Refine::Grid) as f64;
    let stepping = match case.time.stepping {
        Stepping::Fixed(step) => format!("time.step={:e}", step / shorter),
        Stepping::Tolerance(tolerance) => format!("time.tolerance={:e}", tolerance / shorter.powi(3)),
    };
    vec![format!("domain.cells={cells:?}"), stepping, "output.times=[]".into()]
}

/// Returns the max and L2 norms of a coarse field less a fine one, at the coarse points. Each rank takes some rows.
fn difference(world: &Communicator, case: &Case, files: &[PathBuf; 2], field: &str, stride: usize) -> Result<[f64; 2]> {
    let shape = case.grid.shape();
    let own = Region::whole(&shape).with_rows(Partition { items: shape[0], parts: world.size }.range(world.rank));
    let (mut largest, mut squares) = ([0.0f64], [0.0]);
    let mut compare = || -> std::result::Result<(), String> {
        let (coarse, fine, mut finer, mut outcome) =
            (Stored::open(&files[0])?, Stored::open(&files[1])?, Vec::new(), Ok(()));
        coarse.visit(field, &own, |part, values| {
            outcome = outcome.clone().and(fine.read(field, part, stride, &mut finer));
            let errors = values.iter().zip(&finer).map(|(coarse, fine)| (coarse - fine).abs());
            // Points outside a shape hold NaN.
            for (point, error) in part.runs(&shape).flatten().zip(errors).filter(|(_, error)| !error.is_nan()) {
                let volume = case.grid.volume(case.grid.indices(point));
                (largest, squares) = ([largest[0].max(error)], [squares[0] + volume * error * error]);
            }
        })?;
        Ok(outcome?)
    };
    world.agree(compare().map_err(|cause| Error::output("read back", &files[0], cause)))?;
    world.all_reduce_max(&mut largest);
    world.all_reduce_sum(&mut squares);
    Ok([largest[0], squares[0].sqrt()])
}
