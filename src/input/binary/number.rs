//! Numbers as bytes, and an array of them that lies plainly in a file.

use crate::input::array::{Refusal, Values};
use crate::input::picks::{Walk, zeros};
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

const BUFFER_BYTES: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    Float,
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Number {
    pub class: Class,
    /// This is 2, 4 or 8 bytes for a float, and up to 8 for an integer.
    pub size: usize,
    pub is_big_endian: bool,
}

impl Number {
    /// Returns how far to shift a number's `byte`th byte to put it in its place.
    pub fn shift(self, byte: usize) -> usize {
        8 * if self.is_big_endian { self.size - 1 - byte } else { byte }
    }

    pub fn read(self, reader: &mut impl Read) -> io::Result<f64> {
        let mut bytes = [0; 8];
        reader.read_exact(&mut bytes[..self.size])?;
        let bits = if self.is_big_endian {
            u64::from_be_bytes(bytes) >> (64 - 8 * self.size)
        } else {
            u64::from_le_bytes(bytes)
        };
        Ok(self.value(bits))
    }

    pub fn value(self, bits: u64) -> f64 {
        match (self.class, self.size) {
            (Class::Float, 2) => half_precision(bits),
            (Class::Float, 4) => f32::from_bits(bits as u32).into(),
            (Class::Float, _) => f64::from_bits(bits),
            (Class::Unsigned, _) => bits as f64,
            (Class::Signed, size) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
        }
    }
}

/// Half precision has a sign, five bits of exponent and ten of fraction.
fn half_precision(bits: u64) -> f64 {
    let (exponent, fraction) = ((bits >> 10 & 31) as i32, (bits & 1023) as f64 / 1024.0);
    let size = match exponent {
        0 => fraction * 2f64.powi(-14),
        31 => f64::NAN,
        _ => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}

pub(super) struct Strided {
    pub file: std::rc::Rc<File>,
    pub number: Number,
    /// The array starts at this byte, and has these strides in bytes.
    pub start: u64,
    pub strides: Vec<usize>,
}

impl Strided {
    /// Checks that the file is long enough for an array of this shape, so that no offset can overflow.
    pub fn check_length(&self, shape: &[usize]) -> Result<(), Refusal> {
        let last =
            shape.iter().zip(&self.strides).map(|(length, &stride)| length.saturating_sub(1).saturating_mul(stride));
        let end = self.start.saturating_add(last.fold(self.number.size, usize::saturating_add) as u64);
        let is_short = !shape.contains(&0) && self.file.metadata().map_err(damaged)?.len() < end;
        if is_short { Err(damaged("it ends before its values do")) } else { Ok(()) }
    }
}

impl Values for Strided {
    fn take(&self, picks: &[Vec<usize>]) -> Result<Vec<f64>, Refusal> {
        let (mut reader, mut values) = (BufReader::with_capacity(BUFFER_BYTES, &*self.file), zeros(picks));
        reader.seek(SeekFrom::Start(self.start)).map_err(damaged)?;
        let mut position = 0;
        let read = Walk::whole(picks, &self.strides).try_for_each(|from, to| {
            reader.seek_relative(from as i64 - position as i64)?;
            (values[to], position) = (self.number.read(&mut reader)?, from + self.number.size);
            io::Result::Ok(())
        });
        read.map(|()| values).map_err(damaged)
    }
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Refusal {
    (format!("it is damaged or cut short ({cause})"), "write or copy the file again")
}
