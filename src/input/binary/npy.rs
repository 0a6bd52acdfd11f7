//! NumPy's `.npy` files: any real type, either byte order, C or Fortran order.

use super::number::{Class, Number, Strided, damaged};
use crate::input::array::{Array, Dimension, Kind, Refusal};
use crate::input::picks::row_major_strides;
use npyz::{Endianness, NpyHeader, Order, TypeChar};
use std::fs::File;
use std::io::{Read, Seek};
use std::rc::Rc;

const MAX_HEADER: u64 = (1 << 16) + 12;
/// The parser's time doubles with each bracket, and the header of an array of numbers has two.
const MAX_BRACKETS: usize = 8;

pub(in crate::input) fn open(mut file: File) -> Result<Array, Refusal> {
    let mut start = Vec::new();
    (&file).take(MAX_HEADER).read_to_end(&mut start).and(file.rewind()).map_err(damaged)?;
    let text = match start[..] {
        [_, _, _, _, _, _, 1, _, a, b, ref rest @ ..] => rest.get(..u16::from_le_bytes([a, b]).into()),
        [_, _, _, _, _, _, _, _, a, b, c, d, ref rest @ ..] => rest.get(..u32::from_le_bytes([a, b, c, d]) as usize),
        _ => None,
    };
    if text.is_none_or(|text| text.iter().filter(|byte| b"([{".contains(byte)).count() > MAX_BRACKETS) {
        return Err(("its header is not that of an array of numbers".into(), "write it again with numpy.save"));
    }
    let header = NpyHeader::from_reader((&file).take(MAX_HEADER)).map_err(damaged)?;
    let not_real =
        || (format!("its type is {}, not real numbers", header.dtype().descr()), "convert it with .astype(float)");
    let npyz::DType::Plain(kind) = header.dtype() else { return Err(not_real()) };
    let size = kind.size_field() as usize;
    let class = match (kind.type_char(), size) {
        (TypeChar::Float, 2 | 4 | 8) => Class::Float,
        (TypeChar::Uint | TypeChar::Bool, 1..=8) => Class::Unsigned,
        (TypeChar::Int, 1..=8) => Class::Signed,
        _ => return Err(not_real()),
    };
    let shape: Vec<usize> = header.shape().iter().map(|&length| length as usize).collect();
    let strides = match header.order() {
        Order::C => row_major_strides(shape.clone()),
        Order::Fortran => row_major_strides(shape.iter().rev().copied()).into_iter().rev().collect(),
    };
    let values = Strided {
        start: file.stream_position().map_err(damaged)?,
        file: file.into(),
        number: Number { class, size, is_big_endian: kind.endianness() == Endianness::Big },
        strides: strides.into_iter().map(|stride| stride.saturating_mul(size)).collect(),
    };
    values.check_length(&shape)?;
    Ok(Array::new(Kind::Array, shape.into_iter().map(Dimension::plain).collect(), Rc::new(values)))
}
