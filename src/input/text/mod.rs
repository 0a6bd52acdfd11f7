//! The readers of tables in text: columns with a heading, or a matrix of numbers.

mod cell;
mod columns;
mod header;
mod heading;
mod lattice;
mod lines;
mod matrix;
mod table;

use super::array::{Array, Refusal};
use crate::case::Data;
use crate::grid::Grid;
use std::fs::File;

pub(super) fn open(data: &Data, grid: &Grid, file: File) -> Result<Array, Refusal> {
    let text = lines::Text::new(file, data, grid);
    match columns::read(&text, data, grid) {
        Ok(Some(array)) => Ok(array),
        Ok(None) => matrix::read(text, data, grid),
        Err(refusal) if header::is_asked_for(data) => Err(refusal),
        // A title above a matrix may happen to have a word such as x or time for each column.
        Err(refusal) => {
            let is_the_grid = |array: &Array| array.shape().iter().copied().filter(|&n| n > 1).eq(grid.shape());
            let has_columns = |array: &Array| array.dimensions[1].length > 1 || array.dimensions[0].labels.is_some();
            let array = matrix::read(text, data, grid).ok().filter(|array| is_the_grid(array) && has_columns(array));
            let Some(mut array) = array else { return Err(refusal) };
            array.doubts.push(format!("it is read as a matrix, because as a table of columns {}", refusal.0));
            Ok(array)
        }
    }
}
