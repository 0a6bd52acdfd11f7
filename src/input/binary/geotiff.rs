//! TIFF images and stacks of them, with the coordinates and the marker of gaps that a GeoTIFF has.

use super::image::{Image, MAX_IMAGE_BYTES, packed_sample, white_and_gain};
use super::number::{Class, Number, damaged};
use crate::case::Data;
use crate::grid::Grid;
use crate::input::array::{Array, Refusal};
use std::fs::File;
use std::io::{Cursor, Read};
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::{SampleFormat, Tag};
use tiff::{ColorType, TiffError};

type Tiff = Decoder<Cursor<Vec<u8>>>;

const PLAIN: &str = "save one plain grey or RGB image, uncompressed or with LZW or deflate, or save it as PNG";
/// These are values of the tag PhotometricInterpretation.
const BLACK_IS_ZERO: u16 = 1;
const PALETTE: u16 = 3;
/// With this GeoKey and value, a tie point is the centre of a pixel and not its corner.
const PIXEL_IS_POINT: [u16; 4] = [1025, 0, 1, 2];

pub(in crate::input) fn open(data: &Data, grid: &Grid, file: File) -> Result<Array, Refusal> {
    let mut bytes = Vec::new();
    file.take(MAX_IMAGE_BYTES as u64).read_to_end(&mut bytes).map_err(damaged)?;
    let mut tiff = decoder(bytes)?;
    let mut palette = Vec::new();
    if tiff.find_tag_unsigned(Tag::PhotometricInterpretation).map_err(refusal)? == Some(PALETTE) {
        let map = tiff.get_tag_u16_vec(Tag::ColorMap).map_err(refusal)?;
        let part = |color: usize, part: usize| (map[part * (map.len() / 3) + color] >> 8) as u8;
        palette = (0..map.len() / 3).map(|color| [part(color, 0), part(color, 1), part(color, 2), u8::MAX]).collect();
        tiff = without_palette(tiff)?;
    }
    if tiff.find_tag_unsigned::<u16>(Tag::Orientation).map_err(refusal)?.is_some_and(|orientation| orientation != 1) {
        return Err(("its tag Orientation turns or mirrors it".into(), PLAIN));
    }
    let (marker, axes) = (tiff.get_tag_ascii_string(Tag::GdalNodata).ok(), map_axes(&mut tiff)?);
    let image = pixels(&mut tiff, palette)?;
    if image.pages > 1 && grid.dimensions() < 3 && data.axes.is_none() {
        return Err(("it is a stack of several images".into(), "save one image; a stack serves a domain with z"));
    }
    let mut array = image.into_array(data)?;
    let marker = marker.filter(|_| data.colors.is_empty());
    array.packing.markers.extend(marker.and_then(|text| text.trim().parse::<f64>().ok()));
    if let (Some([[x, dx], [y, dy]]), [.., rows, columns]) = (axes, &mut array.dimensions[..]) {
        (rows.axis, columns.axis) = (Some(2), Some(1));
        rows.labels = Some((0..rows.length).rev().map(|row| y + dy * row as f64).collect());
        columns.labels = Some((0..columns.length).map(|column| x + dx * column as f64).collect());
    }
    Ok(array)
}

fn decoder(bytes: Vec<u8>) -> Result<Tiff, Refusal> {
    let mut limits = Limits::default();
    (limits.decoding_buffer_size, limits.intermediate_buffer_size) = (MAX_IMAGE_BYTES, MAX_IMAGE_BYTES);
    Ok(Decoder::new(Cursor::new(bytes)).map_err(refusal)?.with_limits(limits))
}

/// The decoder refuses an image with a palette, so its indices are passed off as grey levels.
fn without_palette(mut tiff: Tiff) -> Result<Tiff, Refusal> {
    let directory = tiff.ifd_pointer().map_or(0, |pointer| pointer.0 as usize);
    let mut bytes = std::mem::take(tiff.inner().get_mut());
    // An entry is its tag, the type SHORT, a count of 1 in four bytes, and the value.
    let entry = |value: u16| match bytes[0] {
        b'I' => [262, 3, 1, 0, value].map(u16::to_le_bytes).concat(),
        _ => [262, 3, 0, 1, value].map(u16::to_be_bytes).concat(),
    };
    let (old, new) = (entry(PALETTE), entry(BLACK_IS_ZERO));
    if let Some(start) = (directory..bytes.len()).find(|&start| bytes[start..].starts_with(&old)) {
        bytes[start..][..new.len()].copy_from_slice(&new);
    }
    decoder(bytes)
}

fn pixels(tiff: &mut Tiff, palette: Vec<[u8; 4]>) -> Result<Image, Refusal> {
    let (width, height) = tiff.dimensions().map_err(refusal)?;
    let (channels, bits) = match tiff.colortype().map_err(refusal)? {
        ColorType::Gray(bits) => (1, usize::from(bits)),
        ColorType::RGB(bits @ (8 | 16)) => (3, bits.into()),
        ColorType::RGBA(bits @ (8 | 16)) => (4, bits.into()),
        other => return Err((format!("its pixels are {other:?}"), PLAIN)),
    };
    let mut buffer = DecodingResult::U8(Vec::new());
    let layout = tiff.read_image_to_buffer(&mut buffer).map_err(refusal)?;
    let (stride, mut bytes) = (layout.row_stride.map_or(0, usize::from), buffer.as_buffer(0).as_bytes().to_vec());
    let page = stride * height as usize;
    let is_whole = stride >= (width as usize * channels * bits).div_ceil(8) && bytes.len() >= page;
    let class = match (layout.sample_format, bits) {
        _ if layout.planes != 1 || !is_whole => return Err(("it stores each colour apart".into(), PLAIN)),
        (SampleFormat::Uint, 1 | 2 | 4 | 8 | 16 | 32 | 64) => Class::Unsigned,
        (SampleFormat::Int, 8 | 16 | 32 | 64) => Class::Signed,
        (SampleFormat::IEEEFP, 16 | 32 | 64) => Class::Float,
        (format, _) => return Err((format!("its samples are {format:?} of {bits} bits"), PLAIN)),
    };
    let (kind, mut pages) = (tiff.colortype().map_err(refusal)?, 1);
    while tiff.more_images() {
        let next = tiff.next_image().and_then(|()| tiff.dimensions());
        // Smaller images are previews. One that cannot be read is taken for that too, unless the stack has begun.
        if next.as_ref().map_or(pages == 1, |&size| size != (width, height)) {
            if next.is_ok() { continue } else { break }
        }
        let same = next.and_then(|_| tiff.read_image_to_buffer(&mut buffer)).map_err(refusal)?;
        let is_alike = tiff.colortype().map_err(refusal)? == kind && same.sample_format == layout.sample_format;
        let Some(more) = buffer.as_buffer(0).as_bytes().get(..page).filter(|_| is_alike).map(<[u8]>::to_vec) else {
            return Err(("its pages have different kinds of pixels".into(), PLAIN));
        };
        if (pages + 1) * page > MAX_IMAGE_BYTES {
            return Err(("it takes more than 1 GiB when decoded".into(), "save it as NetCDF, HDF5 or .npy"));
        }
        bytes.splice(pages * page.., more);
        pages += 1;
    }
    let number = Number { class, size: bits / 8, is_big_endian: cfg!(target_endian = "big") };
    let (white, gain) = white_and_gain(bits, !palette.is_empty());
    let sample = move |row: usize, index: usize| match bits {
        ..8 => gain * packed_sample(&bytes[row * stride..], index, bits),
        _ => number.read(&mut &bytes[row * stride + index * number.size..]).unwrap_or(f64::NAN),
    };
    Ok(Image {
        width: width as usize,
        height: height as usize,
        pages,
        channels,
        white,
        palette,
        sample: Box::new(sample),
    })
}

/// Returns the centre of the top left pixel and the step along x and y, by section 2.6.1 of the GeoTIFF 1.0 specification.
fn map_axes(tiff: &mut Tiff) -> Result<Option<[[f64; 2]; 2]>, Refusal> {
    let [scale, tie, matrix] = [Tag::ModelPixelScaleTag, Tag::ModelTiepointTag, Tag::ModelTransformationTag]
        .map(|tag| tiff.get_tag_f64_vec(tag).unwrap_or_default());
    let [x, dx, y, dy] = match (&scale[..], &tie[..], &matrix[..]) {
        (&[dx, dy, ..], &[column, row, _, x, y, _], _) => [x - column * dx, dx, y + row * dy, -dy],
        (.., &[dx, 0.0, _, x, 0.0, dy, _, y, ..]) => [x, dx, y, dy],
        (_, [], []) => return Ok(None),
        _ => return Err(("its map coordinates are turned or warped".into(), "warp it so that north is up")),
    };
    let keys = tiff.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap_or_default();
    let centre = if keys.as_chunks().0.contains(&PIXEL_IS_POINT) { 0.0 } else { 0.5 };
    Ok(Some([[x + centre * dx, dx], [y + centre * dy, dy]]))
}

fn refusal(cause: TiffError) -> Refusal {
    match cause {
        TiffError::UnsupportedError(_) | TiffError::LimitsExceeded => (cause.to_string(), PLAIN),
        _ => damaged(cause),
    }
}
