//! The HDF5 calls that the safe crate lacks: collective transfers, dimension scales, plain strings.

use super::region::Region;
use hdf5::types::TypeDescriptor;
use hdf5::{Dataset, Dataspace, Datatype, File, Hyperslab, Location, Result, SliceOrIndex, h5check};
use hdf5_sys::h5::herr_t;
use hdf5_sys::h5i::hid_t;
use hdf5_sys::{h5a, h5d, h5p, h5s};
use ndarray::ArrayView2;
use std::ffi::{CString, c_char, c_uint};
use std::ops::Range;
use std::path::Path;

#[link(name = "hdf5_hl")]
unsafe extern "C" {
    fn H5DSset_scale(dataset: hid_t, name: *const c_char) -> herr_t;
    fn H5DSattach_scale(dataset: hid_t, scale: hid_t, dimension: c_uint) -> herr_t;
}

pub(super) fn open_without_lock(path: &Path) -> Result<File> {
    /// An HDF5 before 1.10.7 has no such setting, and then this stands in for the crate's method.
    #[allow(dead_code)]
    trait AlwaysLocks {
        fn file_locking(&mut self, _: bool) -> &mut Self {
            self
        }
    }
    impl AlwaysLocks for hdf5::file::FileAccessBuilder {}
    File::with_options().with_fapl(|access| access.file_locking(false)).open(path)
}

/// Every `stride`th entry on each axis; the `region` counts those that are taken.
fn select(dataset: &Dataset, region: &Region, stride: usize) -> Result<[Dataspace; 2]> {
    let (Region(ranges), whole) = (region, dataset.space()?);
    let every = |range: Range<usize>| SliceOrIndex::SliceCount {
        start: range.start * stride,
        step: stride,
        count: range.len(),
        block: 1,
    };
    let in_file = match region.is_empty() {
        true => whole,
        false => whole.select(Hyperslab::from(ranges.iter().cloned().map(every).collect::<Vec<_>>()))?,
    };
    // The same shape on both sides lets HDF5 copy whole rows.
    let in_memory: Vec<usize> = ranges.iter().map(|range| range.len().max(1)).collect();
    let spaces = [Dataspace::try_new(in_memory)?, in_file];
    for space in spaces.iter().filter(|_| region.is_empty()) {
        // SAFETY: the identifier is that of a live dataspace.
        h5check(unsafe { h5s::H5Sselect_none(space.id()) })?;
    }
    Ok(spaces)
}

/// Collective: a rank with nothing to write passes an empty region.
pub(super) fn write_region(dataset: &Dataset, region: &Region, values: ArrayView2<f64>) -> Result<()> {
    let values = values.as_slice().expect("contiguous rows");
    let ([in_memory, in_file], kind) = (select(dataset, region, 1)?, Datatype::from_type::<f64>()?);
    assert_eq!(values.len(), in_memory.selection_size());
    // SAFETY: the identifiers are live, the list is closed after its one use, and `values` holds
    // exactly the selected number of doubles.
    unsafe {
        let transfer = h5check(h5p::H5Pcreate(*h5p::H5P_CLS_DATASET_XFER))?;
        let written =
            h5check(h5p::H5Pset_dxpl_mpio(transfer, h5p::H5FD_mpio_xfer_t::H5FD_MPIO_COLLECTIVE)).and_then(|_| {
                h5check(h5d::H5Dwrite(
                    dataset.id(),
                    kind.id(),
                    in_memory.id(),
                    in_file.id(),
                    transfer,
                    values.as_ptr().cast(),
                ))
            });
        h5p::H5Pclose(transfer);
        written.map(drop)
    }
}

pub(super) fn read_region(dataset: &Dataset, region: &Region, stride: usize, values: &mut Vec<f64>) -> Result<()> {
    let ([in_memory, in_file], kind) = (select(dataset, region, stride)?, Datatype::from_type::<f64>()?);
    values.resize(in_memory.selection_size(), 0.0);
    // SAFETY: the identifiers are live, and `values` has room for the selected number of doubles.
    h5check(unsafe {
        h5d::H5Dread(
            dataset.id(),
            kind.id(),
            in_memory.id(),
            in_file.id(),
            h5p::H5P_DEFAULT,
            values.as_mut_ptr().cast(),
        )
    })
    .map(drop)
}

pub(super) fn make_scale(dataset: &Dataset, name: &str) -> Result<()> {
    let name = CString::new(name).map_err(|error| error.to_string())?;
    // SAFETY: the identifier is live, and the name ends in a null.
    h5check(unsafe { H5DSset_scale(dataset.id(), name.as_ptr()) }).map(drop)
}

pub(super) fn attach_scale(dataset: &Dataset, scale: &Dataset, dimension: usize) -> Result<()> {
    // SAFETY: both identifiers are live.
    h5check(unsafe { H5DSattach_scale(dataset.id(), scale.id(), dimension as c_uint) }).map(drop)
}

/// A string of fixed length lies in the object's header, which HDF5 guards with a checksum.
pub(super) fn write_guarded_text(owner: &Location, name: &str, text: &str) -> Result<()> {
    let attribute = owner.new_attr_builder().empty_as(TypeDescriptor::FixedUnicode(text.len())).create(name)?;
    let kind = attribute.dtype()?;
    // SAFETY: the attribute is one string of exactly the length of `text`.
    h5check(unsafe { h5a::H5Awrite(attribute.id(), kind.id(), text.as_ptr().cast()) }).map(drop)
}

pub(super) fn read_guarded_text(owner: &Location, name: &str) -> Result<Vec<u8>> {
    let attribute = owner.attr(name)?;
    let kind = attribute.dtype()?;
    if !attribute.is_scalar() || !matches!(kind.to_descriptor()?, TypeDescriptor::FixedUnicode(_)) {
        return Err(format!("the attribute `{name}` is not a string").into());
    }
    let mut bytes = vec![0u8; kind.size()];
    // SAFETY: the attribute is one string of fixed length, and `bytes` has that length.
    h5check(unsafe { h5a::H5Aread(attribute.id(), kind.id(), bytes.as_mut_ptr().cast()) })?;
    Ok(bytes)
}
