//! The result of a convergence study, as a table and as CSV.

use crate::case::Stepping;

/// Even first order halves the error at each level, so an error that keeps more than this part has stalled.
const STALLED: f64 = 0.7;

pub(crate) struct Study {
    /// Each field and each series has its name, and whether the case gives its exact solution.
    pub fields: Vec<(String, bool)>,
    pub levels: Vec<Level>,
}

pub(crate) struct Level {
    pub cells: Vec<usize>,
    pub stepping: Stepping,
    /// Each field has a max and an L2 error. The finest level has none unless there is an exact solution.
    pub errors: Vec<Option<[f64; 2]>>,
    pub evaluations: u64,
    pub seconds: f64,
}

impl Study {
    pub fn csv(&self) -> String {
        self.rows(|value| format!("{value:e}")).iter().map(|row| row.join(",") + "\n").collect()
    }

    pub fn table(&self) -> String {
        let rows = self.rows(|value| format!("{value:.3e}"));
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0) + 2;
        let line = |row: &Vec<String>| {
            row.iter().enumerate().map(|(column, cell)| format!("{cell:>0$}", width(column))).collect::<String>()
        };
        let notes = self.fields.iter().filter(|(_, is_exact)| !is_exact);
        let notes = notes.map(|(name, _)| {
            format!("{name} has no `exact`: its errors are against the finest run, which raises the last order")
        });
        rows.iter().map(line).chain(notes).chain(self.floor()).map(|line| line + "\n").collect()
    }

    /// Returns a note if the error now comes from what was not refined.
    fn floor(&self) -> Option<String> {
        let [coarse, fine] = self.levels.last_chunk()?;
        let mut pairs = coarse.errors.iter().zip(&fine.errors).filter_map(|(coarse, fine)| coarse.zip(*fine));
        let has_stalled = pairs.any(|(coarse, fine)| fine[0] > STALLED * coarse[0]);
        let rest = match (coarse.cells == fine.cells, coarse.stepping == fine.stepping) {
            (false, true) => "in time, not of the grid",
            (true, false) => "of the grid, not in time",
            _ => return None,
        };
        has_stalled.then(|| {
            format!("the error has stopped falling: what is left is the error {rest}; --refine both lowers each")
        })
    }

    /// Returns the heading and the rows. An order is log₂ of the ratio of two errors.
    fn rows(&self, number: fn(f64) -> String) -> Vec<Vec<String>> {
        let stepping = if matches!(self.levels[0].stepping, Stepping::Fixed(_)) { "step" } else { "tolerance" };
        let heading =
            ["field", "cells", stepping, "error_max", "order", "error_l2", "order_l2", "evaluations", "seconds"];
        let mut rows = vec![heading.map(String::from).to_vec()];
        for (field, (name, _)) in self.fields.iter().enumerate() {
            for (index, level) in self.levels.iter().enumerate() {
                let (Stepping::Fixed(size) | Stepping::Tolerance(size)) = level.stepping;
                let cells: Vec<String> = level.cells.iter().map(usize::to_string).collect();
                let mut row = vec![name.clone(), cells.join("x"), number(size)];
                let (errors, before) =
                    (level.errors[field], index.checked_sub(1).and_then(|before| self.levels[before].errors[field]));
                for norm in 0..2 {
                    let order = before
                        .zip(errors)
                        .map(|(before, now)| (before[norm] / now[norm]).log2())
                        .filter(|order| order.is_finite());
                    row.extend(
                        [errors.map(|errors| number(errors[norm])), order.map(|order| format!("{order:.2}"))]
                            .map(Option::unwrap_or_default),
                    );
                }
                row.extend([level.evaluations.to_string(), number(level.seconds)]);
                rows.push(row);
            }
        }
        rows
    }
}
