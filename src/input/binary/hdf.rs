//! Lists the datasets of an HDF5 file, which may be NetCDF-4 or MATLAB 7.3, with their attributes.

use super::conventions::Catalogue;
use super::hyperslab::{Hyperslabs, unreadable};
use super::number::{Class, Number};
use super::variable::{Attribute, Variable};
use crate::case::Data;
use crate::grid::Grid;
use crate::input::array::{Array, Kind, Refusal};
use crate::output::Stored;
use hdf5::dataset::FillValue;
use hdf5::datatype::ByteOrder;
use hdf5::types::{FixedAscii, FixedUnicode, TypeDescriptor, VarLenArray, VarLenAscii, VarLenUnicode};
use hdf5::{Dataset, H5Type, LinkType, ObjectReference1, ReferencedObject};
use std::collections::VecDeque;
use std::fs::File;
use std::rc::Rc;

/// Groups can link in a circle, so the search is bounded.
const MAX_GROUPS: usize = 200;
const MAX_TEXT: usize = 1024;
/// Only these attributes are read, because others may be large.
const ATTRIBUTES: &str = "_FillValue missing_value valid_min valid_max valid_range scale_factor add_offset _Unsigned \
                          axis standard_name units calendar coordinates bounds CLASS NAME DIMENSION_LABELS MATLAB_class";

pub(in crate::input) fn open(data: &Data, grid: &Grid, file: File) -> Result<Array, Refusal> {
    let (stored, file) = (Rc::new(Stored::open(&data.file).map_err(unreadable)?), Rc::new(file));
    let (root, wanted) = (stored.file(), data.dataset.as_deref().map(plain_path));
    let (mut paths, mut failures) =
        (Vec::from_iter(wanted.clone().filter(|path| root.dataset(path).is_ok())), Vec::new());
    // A dataset that is named needs only its neighbours, for its coordinates.
    let home = paths.first().map(|path| path.rfind('/').map_or(String::new(), |slash| path[..=slash].into()));
    let mut groups =
        VecDeque::from_iter([String::new()].into_iter().chain(home.clone().filter(|home| !home.is_empty())));
    for _ in 0..MAX_GROUPS {
        let Some(prefix) = groups.pop_front() else { break };
        let links = root.group(&format!("/{prefix}")).and_then(|group| members(&group)).map_err(unreadable)?;
        for (path, is_hard) in links.into_iter().map(|(name, is_hard)| (format!("{prefix}{name}"), is_hard)) {
            match root.dataset(&path) {
                Ok(_) if paths.first() == Some(&path) => {}
                Ok(_) => paths.push(path),
                Err(_) if root.group(&path).is_ok() => groups.extend(home.is_none().then(|| path + "/")),
                Err(_) if !is_hard || root.committed_datatype(&path).is_ok() => {}
                Err(cause) => failures.push((path, cause)),
            }
        }
    }
    // The dataset that cannot be opened may be the one that is meant.
    if let Some((path, cause)) = failures.iter().find(|(path, _)| wanted.as_ref().is_none_or(|wanted| wanted == path)) {
        return Err(unreadable(format!("its dataset {path} cannot be opened: {cause}")));
    }
    let read =
        |path: &String| root.dataset(path).map(|dataset| variable(path, dataset, &stored, &file)).map_err(unreadable);
    let mut variables = paths.iter().map(read).collect::<Result<Vec<Variable>, Refusal>>()?;
    let scales = variables.first().map_or(Vec::new(), |first| first.dimensions.clone());
    variables.extend(scales.iter().filter(|scale| !paths.contains(scale)).filter_map(|scale| read(scale).ok()));
    let has_netcdf_dimensions =
        paths.iter().any(|path| root.dataset(path).is_ok_and(|dataset| dataset.attr("_Netcdf4Dimid").is_ok()));
    let is_netcdf = root.attr("_NCProperties").is_ok()
        || has_netcdf_dimensions
        || variables.iter().any(Variable::is_a_bare_dimension);
    Catalogue { variables, is_netcdf }.array(Kind::MayBeInOtherUnits, &Data { dataset: wanted, ..data.clone() }, grid)
}

fn plain_path(path: &str) -> String {
    path.split('/').filter(|part| !["", "."].contains(part)).collect::<Vec<_>>().join("/")
}

/// Returns the name of each link, and whether it is a hard one, which cannot dangle.
fn members(group: &hdf5::Group) -> hdf5::Result<Vec<(String, bool)>> {
    let mut members = Vec::new();
    group.iter_visit_default(|name, link| {
        members.push((name.to_string(), link.link_type == LinkType::Hard));
        Ok(())
    })?;
    Ok(members)
}

fn variable(path: &str, dataset: Dataset, stored: &Rc<Stored>, file: &Rc<File>) -> Variable {
    let present = dataset.attr_names().unwrap_or_default();
    let known = present.into_iter().filter(|name| ATTRIBUTES.split_whitespace().any(|known| known == name));
    let attributes = known.filter_map(|name| Some((name.clone(), attribute(&dataset.attr(&name).ok()?)?))).collect();
    let chosen_fill = dataset.dcpl().ok().filter(|list| list.fill_value_defined() == FillValue::UserDefined);
    let (shape, number, scales) = (dataset.shape(), number(&dataset), scales(&dataset, stored));
    let mut variable = Variable {
        path: path.into(),
        dimensions: vec![String::new(); shape.len()],
        shape,
        attributes,
        number,
        own_fill: chosen_fill.and_then(|list| list.fill_value_as()),
        values: Rc::new(Hyperslabs { dataset, number, stored: stored.clone(), file: file.clone() }),
    };
    let labels: Vec<String> = variable.text("DIMENSION_LABELS").split(',').map(String::from).collect();
    let own = Vec::from_iter((variable.text("CLASS") == "DIMENSION_SCALE").then(|| path.to_string()));
    for names in [labels, own, scales] {
        let named = variable.dimensions.iter_mut().zip(names).filter(|(_, name)| !name.is_empty());
        named.for_each(|(dimension, name)| *dimension = name);
    }
    variable
}

/// Returns the path of the scale of each dimension. One that is missing is empty.
fn scales(dataset: &Dataset, stored: &Stored) -> Vec<String> {
    let list = dataset.attr("DIMENSION_LIST").and_then(|list| list.read_raw()).unwrap_or_default();
    let path = |scales: &VarLenArray<ObjectReference1>| match stored.file().dereference(scales.first()?) {
        Ok(ReferencedObject::Dataset(scale)) => Some(plain_path(&scale.name())),
        _ => None,
    };
    list.iter().map(|scales| path(scales).unwrap_or_default()).collect()
}

fn number(dataset: &Dataset) -> Option<Number> {
    let kind = dataset.dtype().ok()?;
    let class = match kind.to_descriptor().ok()? {
        TypeDescriptor::Float(_) => Class::Float,
        TypeDescriptor::Integer(_) => Class::Signed,
        TypeDescriptor::Unsigned(_) => Class::Unsigned,
        _ => return None,
    };
    Some(Number { class, size: kind.size(), is_big_endian: kind.byte_order() == ByteOrder::BigEndian })
}

/// The entries of a list of texts are joined with commas.
fn attribute(attribute: &hdf5::Attribute) -> Option<Attribute> {
    fn text<T: H5Type>(attribute: &hdf5::Attribute, bytes: fn(&T) -> &[u8]) -> Option<Attribute> {
        let texts: Vec<T> = attribute.read_raw().ok()?;
        Some(Attribute::Text(
            texts.iter().map(|text| String::from_utf8_lossy(bytes(text))).collect::<Vec<_>>().join(","),
        ))
    }
    match attribute.dtype().ok()?.to_descriptor() {
        Ok(TypeDescriptor::FixedAscii(_)) => text(attribute, FixedAscii::<MAX_TEXT>::as_bytes),
        Ok(TypeDescriptor::FixedUnicode(_)) => text(attribute, FixedUnicode::<MAX_TEXT>::as_bytes),
        Ok(TypeDescriptor::VarLenAscii) => text(attribute, VarLenAscii::as_bytes),
        Ok(TypeDescriptor::VarLenUnicode) => text(attribute, VarLenUnicode::as_bytes),
        Ok(TypeDescriptor::Integer(_) | TypeDescriptor::Unsigned(_)) => {
            attribute.read_raw().ok().map(Attribute::Integers)
        }
        _ => attribute.read_raw().ok().map(Attribute::Floats),
    }
}
