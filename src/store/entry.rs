//! A record with what is known about it, and its packed form, which serves in memory and on disk.
//!
//! Memory is the main cost of a large sample, so a field that has its plain value is left out:
//!
//! ```text
//! tag  [length]  [time]  [number]  [weight]  [group]  record
//!  2      4        8        8         8        4      bytes
//! ```
//!
//! The tag has a bit for each of the last four fields, and above those the length of a short record.

use crate::sampling::{ArrivalTime, Weight};

pub(super) const LONGEST_HEADER: usize = 34;

const TIME: u16 = 1;
const NUMBER: u16 = 2;
const WEIGHT: u16 = 4;
const GROUP: u16 = 8;
const FIELD_BITS: u32 = 4;
/// In a tag, this length says that the real one follows.
const LONG: usize = (u16::MAX >> FIELD_BITS) as usize;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Entry<'a> {
    pub time: ArrivalTime,
    pub number: u64,
    pub weight: Weight,
    pub group: u32,
    pub record: &'a [u8],
}

impl<'a> Entry<'a> {
    /// An entry that has nothing but its place.
    #[inline]
    pub fn plain(number: u64, record: &'a [u8]) -> Self {
        Self { time: ArrivalTime::MIN, number, weight: Weight::ONE, group: 0, record }
    }

    /// Writes what goes before the record, and returns its length.
    #[inline(always)]
    pub(super) fn write_header(&self, header: &mut [u8; LONGEST_HEADER]) -> usize {
        let mut tag = (self.record.len().min(LONG) as u16) << FIELD_BITS;
        let mut at = size_of_val(&tag);
        // A field is always written, and then perhaps written over: that needs no branch.
        let mut put = |bit: u16, is_present: bool, bytes: &[u8]| {
            header[at..at + bytes.len()].copy_from_slice(bytes);
            at += bytes.len() * usize::from(is_present);
            tag |= bit * u16::from(is_present);
        };
        put(0, self.record.len() >= LONG, &(self.record.len() as u32).to_le_bytes());
        put(TIME, self.time != ArrivalTime::MIN, &self.time.to_bits().to_le_bytes());
        put(NUMBER, self.number != 0, &self.number.to_le_bytes());
        put(WEIGHT, self.weight != Weight::ONE, &self.weight.get().to_le_bytes());
        put(GROUP, self.group != 0, &self.group.to_le_bytes());
        header[..2].copy_from_slice(&tag.to_le_bytes());
        at
    }
}

/// The bytes of one entry, and any that follow it.
#[derive(Clone, Copy)]
pub(super) struct Packed<'a>(pub &'a [u8]);

impl<'a> Packed<'a> {
    /// Needs only the header.
    #[inline(always)]
    pub fn size(self) -> usize {
        let (tag, start, length) = self.tag();
        start + width(tag) + length
    }

    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        &self.0[..self.size()]
    }

    #[inline(always)]
    pub fn unpack(self) -> Entry<'a> {
        let (tag, start, length) = self.tag();
        let field = |bit: u16, plain: u64| {
            let word = self.word(start + width(tag & (bit - 1)));
            if tag & bit == 0 { plain } else { word }
        };
        let weight = f64::from_bits(field(WEIGHT, Weight::ONE.get().to_bits()));
        Entry {
            time: ArrivalTime::from_bits(field(TIME, ArrivalTime::MIN.to_bits())),
            number: field(NUMBER, 0),
            weight: Weight::new(weight).unwrap_or(Weight::ZERO),
            group: field(GROUP, 0) as u32,
            record: &self.0[start + width(tag)..][..length],
        }
    }

    /// The tag, the offset of the fields that it has bits for, and the length of the record.
    #[inline(always)]
    fn tag(self) -> (u16, usize, usize) {
        let tag = u16::from_le_bytes([self.0[0], self.0[1]]);
        match usize::from(tag >> FIELD_BITS) {
            LONG => (tag, 6, self.word(2) as u32 as usize),
            length => (tag, 2, length),
        }
    }

    /// Eight bytes, with zeros for any that lie past the end.
    #[inline(always)]
    fn word(self, at: usize) -> u64 {
        match self.0[at..].first_chunk() {
            Some(&bytes) => u64::from_le_bytes(bytes),
            None => self.0[at..].iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        }
    }
}

/// The bytes taken by the fields whose bits are set in `tag`.
#[inline(always)]
fn width(tag: u16) -> usize {
    const WIDTHS: [u8; 16] = [0, 8, 8, 16, 8, 16, 16, 24, 4, 12, 12, 20, 12, 20, 20, 28];
    WIDTHS[usize::from(tag) % WIDTHS.len()].into()
}
