//! Tells the format of a file by its first bytes, whatever its name.

use super::array::{Array, Refusal};
use super::{binary, text};
use crate::case::Data;
use crate::grid::Grid;
use std::fs::File;
use std::io::{Read, Seek};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Hdf5,
    NetCdf3,
    NumPy,
    Png,
    Tiff,
    Text,
}

pub(super) fn open(data: &Data, grid: &Grid) -> Result<Array, Refusal> {
    let mut start = Vec::new();
    let opened = File::open(&data.file)
        .and_then(|mut file| (&file).take(8).read_to_end(&mut start).and(file.rewind()).map(|()| file));
    let remedy = match data.file.to_string_lossy().contains(|c: char| c.is_control() || c == '\\') {
        true => "write the path with / in place of \\",
        false => "the path is relative to the case file",
    };
    let file = opened.map_err(|cause| (cause.to_string(), remedy))?;
    let format = format(data, &start)?;
    check_keys(data, format)?;
    let mut array = match format {
        Format::Hdf5 => binary::open_hdf5(data, grid, file),
        Format::NetCdf3 => binary::open_netcdf3(data, grid, file),
        Format::NumPy => binary::open_npy(file),
        Format::Png => binary::open_png(data, file),
        Format::Tiff => binary::open_tiff(data, grid, file),
        Format::Text => text::open(data, grid, file),
    }?;
    if let Some(markers) = &data.missing {
        array.packing = array.packing.with_markers(markers);
    }
    Ok(array)
}

fn format(data: &Data, start: &[u8]) -> Result<Format, Refusal> {
    let is_named_hdf5 = data
        .file
        .extension()
        .is_some_and(|ending| ["h5", "hdf5", "mat"].iter().any(|known| ending.eq_ignore_ascii_case(known)));
    let refuse = |rule: &str, remedy| Err((rule.into(), remedy));
    match start {
        b"MATLAB 5" => refuse("it is in MATLAB's older format", "save it with -v7.3, or use writematrix"),
        [b'C', b'D', b'F', 1 | 2 | 5, ..] => Ok(Format::NetCdf3),
        _ if is_named_hdf5 || start.starts_with(b"\x89HDF") => Ok(Format::Hdf5),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Ok(Format::NumPy),
        [0x89, b'P', b'N', b'G', ..] => Ok(Format::Png),
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Ok(Format::Tiff),
        [0xFF, 0xD8, 0xFF, ..] => refuse("it is a JPEG image, whose values are not exact", "save it as PNG or TIFF"),
        [b'P', b'K', 3, 4, ..] => {
            refuse("it is a zip archive, as .npz and .xlsx files are", "save one array as .npy or CSV")
        }
        [0x1F, 0x8B, ..] => refuse("it is compressed with gzip", "unpack it with gunzip"),
        _ => Ok(Format::Text),
    }
}

/// A key that the format has no use for would otherwise be ignored.
fn check_keys(data: &Data, format: Format) -> Result<(), Refusal> {
    let (has_datasets, is_text) = (matches!(format, Format::Hdf5 | Format::NetCdf3), format == Format::Text);
    let names_a_coordinate = (0..data.coordinates.len()).any(|axis| data.coordinate_name(axis).is_some());
    let keys = [
        ("`dataset`", data.dataset.is_some(), has_datasets, "an HDF5 or NetCDF file, so it has no datasets"),
        ("`column`", data.column.is_some(), is_text, "a table of text"),
        ("`separator`", data.separator.is_some(), is_text, "a table of text"),
        ("`decimal`", data.decimal.is_some(), is_text, "a table of text"),
        ("`skip`", data.skip.is_some(), is_text, "a table of text"),
        ("`colors`", !data.colors.is_empty(), matches!(format, Format::Png | Format::Tiff), "an image"),
        ("a name in `coordinates`", names_a_coordinate, has_datasets || is_text, "a file with named coordinates"),
    ];
    let is_inherited = |key: &str| data.inherited_keys.contains(&key.trim_matches('`'));
    match keys.into_iter().find(|(key, is_given, applies, _)| *is_given && !applies && !is_inherited(key)) {
        Some((key, .., kind)) => Err((format!("{key} is given, but it is not {kind}"), "remove that key")),
        None => Ok(()),
    }
}
