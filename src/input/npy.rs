//! NumPy's `.npy` files: any real type, either byte order, C or Fortran order.

use super::wanted::{Refusal, Wanted};
use npyz::{Endianness, NpyHeader, Order, TypeChar};
use std::fs::File;
use std::io::{Read, Seek};
use std::os::unix::fs::FileExt;

/// Rows are read in parts of about this many values.
const PART: usize = 1 << 20;
const MAX_HEADER: u32 = 1 << 16;

pub(super) fn read(mut file: File, wanted: Wanted) -> Result<(), Refusal> {
    let damaged =
        |cause: std::io::Error| (format!("it is damaged or cut short ({cause})"), "write it again with numpy.save");
    let mut start = Vec::new();
    (&file).take(u64::from(MAX_HEADER) + 12).read_to_end(&mut start).and(file.rewind()).map_err(damaged)?;
    let text = match start[..] {
        [_, _, _, _, _, _, 1, _, a, b, ref rest @ ..] => rest.get(..u16::from_le_bytes([a, b]).into()),
        [_, _, _, _, _, _, _, _, a, b, c, d, ref rest @ ..] => rest.get(..u32::from_le_bytes([a, b, c, d]) as usize),
        _ => None,
    };
    // The parser's time doubles with each bracket, and an array of numbers has two.
    if text.is_none_or(|text| text.iter().filter(|byte| b"([{".contains(byte)).count() > 8) {
        return Err(("its header is not that of an array of numbers".into(), "write it again with numpy.save"));
    }
    let header = NpyHeader::from_reader((&file).take(u64::from(MAX_HEADER) + 12)).map_err(damaged)?;
    let offset = file.stream_position().map_err(damaged)?;
    let shape: Vec<usize> = header.shape().iter().map(|&length| length as usize).collect();
    wanted.check_shape(&shape)?;
    let not_real =
        || (format!("its type is {}, not real numbers", header.dtype().descr()), "convert it with .astype(float)");
    let npyz::DType::Plain(kind) = header.dtype() else { return Err(not_real()) };
    let size = kind.size_field() as usize;
    let convert: fn(u64, usize) -> f64 = match (kind.type_char(), size) {
        (TypeChar::Float, 2) => |bits, _| half_precision(bits),
        (TypeChar::Float, 8) => |bits, _| f64::from_bits(bits),
        (TypeChar::Float, 4) => |bits, _| f32::from_bits(bits as u32).into(),
        (TypeChar::Uint | TypeChar::Bool, 1..=8) => |bits, _| bits as f64,
        (TypeChar::Int, 1..=8) => |bits, size| ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
        _ => return Err(not_real()),
    };
    let number = |bytes: &[u8]| {
        let join = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        convert(
            if kind.endianness() == Endianness::Big {
                bytes.iter().fold(0, join)
            } else {
                bytes.iter().rev().fold(0, join)
            },
            size,
        )
    };

    let (height, width) = (wanted.shape[0], wanted.width());
    let (per_part, mut bytes) = ((PART / width).max(1), Vec::new());
    for first in wanted.rows.clone().step_by(per_part) {
        let rows = per_part.min(wanted.rows.end - first);
        let mut values = vec![0.0; rows * width];
        // In Fortran order, each column's share of these rows lies apart.
        let (runs, step) = if header.order() == Order::Fortran { (width, width) } else { (1, 1) };
        for run in 0..runs {
            let start = if runs > 1 { run * height + first } else { first * width };
            bytes.resize(values.len() / runs * size, 0);
            file.read_exact_at(&mut bytes, offset + (start * size) as u64).map_err(damaged)?;
            values[run..]
                .iter_mut()
                .step_by(step)
                .zip(bytes.chunks_exact(size))
                .for_each(|(value, bytes)| *value = number(bytes));
        }
        (wanted.receive)(first, &values);
    }
    Ok(())
}

/// A sign, five bits of exponent and ten of fraction.
fn half_precision(bits: u64) -> f64 {
    let (exponent, fraction) = ((bits >> 10 & 31) as i32, (bits & 1023) as f64 / 1024.0);
    let size = match exponent {
        0 => fraction * 2f64.powi(-14),
        31 => f64::NAN,
        _ => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}
