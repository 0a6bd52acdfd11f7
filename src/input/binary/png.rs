//! PNG images of any depth and colour type.

use super::image::{Image, MAX_IMAGE_BYTES, packed_sample, white_and_gain};
use super::number::damaged;
use crate::case::Data;
use crate::input::array::{Array, Refusal};
use std::fs::File;
use std::io::BufReader;

pub(in crate::input) fn open(data: &Data, file: File) -> Result<Array, Refusal> {
    let mut reader = png::Decoder::new(BufReader::new(file)).read_info().map_err(damaged)?;
    let too_large = || ("it takes more than 1 GiB when decoded".into(), "scale it down, or save it as NetCDF");
    let mut bytes = vec![0; reader.output_buffer_size().filter(|&size| size <= MAX_IMAGE_BYTES).ok_or_else(too_large)?];
    let frame = reader.next_frame(&mut bytes).map_err(damaged)?;
    let (info, bits) = (reader.info(), frame.bit_depth as usize);
    let colors = info.palette.as_deref().filter(|_| frame.color_type == png::ColorType::Indexed).unwrap_or_default();
    let alphas = info.trns.as_deref().unwrap_or_default().iter().copied().chain(std::iter::repeat(u8::MAX));
    let palette: Vec<[u8; 4]> =
        colors.as_chunks().0.iter().zip(alphas).map(|(&[r, g, b], alpha)| [r, g, b, alpha]).collect();
    let (white, gain) = white_and_gain(bits, !palette.is_empty());
    let image = Image {
        width: frame.width as usize,
        height: frame.height as usize,
        pages: 1,
        channels: frame.color_type.samples(),
        white,
        palette,
        sample: Box::new(move |row, index| gain * packed_sample(&bytes[row * frame.line_size..], index, bits)),
    };
    image.into_array(data)
}
