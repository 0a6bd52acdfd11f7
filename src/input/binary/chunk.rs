//! Inflates a large chunk of an HDF5 dataset as a stream. The library would hold all of it on every rank.

use super::number::Number;
use crate::input::picks::{Walk, row_major_strides};
use hdf5::filters::Filter;
use hdf5::{Dataset, h5check};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;

/// The library is left to read a chunk of up to this many bytes.
const LARGE: usize = 4 << 20;
const BUFFER_BYTES: usize = 1 << 16;
const CHECKSUM_BYTES: usize = 4;

pub(super) struct LargeChunks<'a> {
    dataset: &'a Dataset,
    number: Number,
    shape: Vec<usize>,
    /// The shuffle filter stores the first bytes of all numbers, then the second bytes, in planes of this length.
    plane: Option<usize>,
}

impl<'a> LargeChunks<'a> {
    /// Returns nothing if the chunks are small, or have filters that only the library knows.
    pub fn new(dataset: &'a Dataset, number: Number) -> Option<Self> {
        use Filter::{Deflate, Fletcher32, Shuffle};
        let shape = dataset.chunk()?;
        let bytes = shape.iter().product::<usize>() * number.size;
        // The stream has a checksum of its own, so Fletcher's is not needed.
        let plane = match dataset.filters()[..] {
            [Deflate(_)] | [Deflate(_), Fletcher32] | [Fletcher32, Deflate(_)] => None,
            [Shuffle, Deflate(_)] | [Shuffle, Deflate(_), Fletcher32] => Some(bytes / number.size),
            [Fletcher32, Shuffle, Deflate(_)] => Some((bytes + CHECKSUM_BYTES) / number.size),
            _ => return None,
        };
        (bytes > LARGE).then_some(Self { dataset, number, shape, plane })
    }

    /// Reads the picks within one `chunk` into `values`. Returns nothing if the chunk is not stored as the others are.
    pub fn inflate(
        &self,
        file: &File,
        picks: &[Vec<usize>],
        chunk: &[Range<usize>],
        values: &mut [f64],
    ) -> Option<io::Result<()>> {
        let (bytes, walk) = (self.locate(chunk)?, Walk::new(picks, chunk, &row_major_strides(self.shape.clone())));
        Some(self.stream(file, bytes, &walk, values))
    }

    fn locate(&self, chunk: &[Range<usize>]) -> Option<Range<u64>> {
        let corner: Vec<u64> = chunk.iter().map(|range| range.start as u64).collect();
        let (mut skipped_filters, mut address, mut size) = (0, 0, 0);
        assert_eq!(corner.len(), self.dataset.ndim());
        // SAFETY: the identifier is live, the corner has an entry for each dimension, and each result is one number.
        let status = unsafe {
            hdf5_sys::h5d::H5Dget_chunk_info_by_coord(
                self.dataset.id(),
                corner.as_ptr(),
                &mut skipped_filters,
                &mut address,
                &mut size,
            )
        };
        (h5check(status).is_ok() && skipped_filters == 0 && size > 0).then(|| address..address.saturating_add(size))
    }

    fn stream(&self, mut file: &File, bytes: Range<u64>, walk: &Walk, values: &mut [f64]) -> io::Result<()> {
        file.seek(SeekFrom::Start(bytes.start))?;
        let inflater = flate2::read::ZlibDecoder::new(file.take(bytes.end - bytes.start));
        let (mut stream, size) =
            (Forward { reader: BufReader::with_capacity(BUFFER_BYTES, inflater), position: 0 }, self.number.size);
        if let Some(plane) = self.plane {
            // Each value serves to collect its own bits.
            for byte in 0..size {
                walk.try_for_each(|from, to| {
                    let mut part = [0];
                    stream.at(byte * plane + from, 1)?.read_exact(&mut part)?;
                    values[to] = f64::from_bits(values[to].to_bits() | u64::from(part[0]) << self.number.shift(byte));
                    io::Result::Ok(())
                })?;
            }
            walk.for_each(|_, to| values[to] = self.number.value(values[to].to_bits()));
        } else {
            walk.try_for_each(|from, to| {
                self.number.read(stream.at(from * size, size)?).map(|value| values[to] = value)
            })?;
        }
        // The checksum is tested at the end of the stream.
        io::copy(&mut stream.reader, &mut io::sink()).map(drop)
    }
}

/// A stream that can skip ahead.
struct Forward<R> {
    reader: R,
    position: usize,
}

impl<R: BufRead> Forward<R> {
    /// Skips to `position`, from where the caller reads `length` bytes.
    fn at(&mut self, position: usize, length: usize) -> io::Result<&mut R> {
        while self.position < position {
            let step = self.reader.fill_buf()?.len().min(position - self.position);
            if step == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            self.reader.consume(step);
            self.position += step;
        }
        self.position += length;
        Ok(&mut self.reader)
    }
}
