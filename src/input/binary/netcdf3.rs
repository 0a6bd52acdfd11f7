//! NetCDF's classic formats: CDF-1, CDF-2 and CDF-5.

use super::conventions::Catalogue;
use super::number::{Class, Number, Strided, damaged};
use super::variable::{Attribute, Variable};
use crate::case::Data;
use crate::grid::Grid;
use crate::input::array::{Array, Kind, Refusal};
use crate::input::picks::row_major_strides;
use netcdf_reader::classic::{data::compute_record_stride, header::parse_header};
use netcdf_reader::{NcAttrValue, NcAttribute, NcFormat, NcType};
use std::fs::File;
use std::io::Read;
use std::rc::Rc;

const MAX_HEADER: u64 = 4 << 20;

pub(in crate::input) fn open(data: &Data, grid: &Grid, file: File) -> Result<Array, Refusal> {
    let mut start = Vec::new();
    (&file).take(MAX_HEADER).read_to_end(&mut start).map_err(damaged)?;
    let format = match start.get(3) {
        Some(1) => NcFormat::Classic,
        Some(2) => NcFormat::Offset64,
        _ => NcFormat::Cdf5,
    };
    let (header, file) = (parse_header(&start, format).map_err(damaged)?, Rc::new(file));
    let record_stride = compute_record_stride(&header.variables).map_err(damaged)? as usize;
    let mut variables = Vec::new();
    for variable in &header.variables {
        let Some(number) = number(&variable.dtype) else { continue };
        let shape: Vec<usize> = variable.dimensions.iter().map(|dimension| dimension.size as usize).collect();
        let mut strides: Vec<usize> =
            row_major_strides(shape.clone()).iter().map(|stride| stride.saturating_mul(number.size)).collect();
        // The variables along the unlimited dimension take turns, one record at a time.
        if let Some(first) = strides.first_mut().filter(|_| variable.is_record_var) {
            *first = record_stride;
        }
        let values = Strided { file: file.clone(), number, start: variable.data_offset, strides };
        values.check_length(&shape)?;
        variables.push(Variable {
            path: variable.name.clone(),
            shape,
            dimensions: variable.dimensions.iter().map(|dimension| dimension.name.clone()).collect(),
            attributes: variable.attributes.iter().filter_map(attribute).collect(),
            number: Some(number),
            own_fill: None,
            values: Rc::new(values),
        });
    }
    Catalogue { variables, is_netcdf: true }.array(Kind::Array, data, grid)
}

fn number(kind: &NcType) -> Option<Number> {
    let (class, size) = match kind {
        NcType::Byte => (Class::Signed, 1),
        NcType::Short => (Class::Signed, 2),
        NcType::Int => (Class::Signed, 4),
        NcType::Int64 => (Class::Signed, 8),
        NcType::UByte => (Class::Unsigned, 1),
        NcType::UShort => (Class::Unsigned, 2),
        NcType::UInt => (Class::Unsigned, 4),
        NcType::UInt64 => (Class::Unsigned, 8),
        NcType::Float => (Class::Float, 4),
        NcType::Double => (Class::Float, 8),
        _ => return None,
    };
    Some(Number { class, size, is_big_endian: true })
}

fn attribute(NcAttribute { name, value }: &NcAttribute) -> Option<(String, Attribute)> {
    let value = match value {
        NcAttrValue::Chars(text) => Attribute::Text(text.clone()),
        NcAttrValue::Floats(_) | NcAttrValue::Doubles(_) => Attribute::Floats(value.as_f64_vec()?),
        _ => Attribute::Integers(value.as_f64_vec()?),
    };
    Some((name.clone(), value))
}
