//! The readers of binary formats.

mod chunk;
mod conventions;
mod geotiff;
mod hdf;
mod hyperslab;
mod image;
mod netcdf3;
mod npy;
mod number;
mod png;
mod variable;

pub(super) use geotiff::open as open_tiff;
pub(super) use hdf::open as open_hdf5;
pub(super) use netcdf3::open as open_netcdf3;
pub(super) use npy::open as open_npy;
pub(super) use png::open as open_png;
