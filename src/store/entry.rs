//! The bytes of one stored record. The same encoding is used in memory and in temporary files.
//!
//! An entry has room for four numbers, the [`RawFields`], in front of the record. Memory is the main
//! cost of a large sample, so a field that has its default value is left out:
//!
//! ```text
//! tag  [length]  [key]  [number]  [amount]  [label]  record
//!  2      4        8       8         8         4     bytes
//! ```
//!
//! The low four bits of the tag say which of the four fields are present. The other twelve hold the
//! length of the record, unless that is too large and follows as a field of its own.

/// A type that holds the numbers stored with a record, and converts to and from the four raw
/// numbers that the store encodes.
///
/// The raw numbers mean different things to different callers. For example, `label` is a group's
/// index in a reservoir, and the index of a part when printing. A separate type for each use lets
/// the compiler catch a mix-up.
pub trait Fields: Copy + Send + Sync {
    fn to_raw(self) -> RawFields;

    /// The inverse of [`to_raw`](Self::to_raw).
    fn from_raw(raw: RawFields) -> Self;
}

/// The four numbers that are stored with a record, in the form in which they are encoded and
/// sorted. Only an implementation of [`Fields`] should touch these.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RawFields {
    /// The main value to sort by, such as the bits of an arrival time.
    pub key: u64,
    /// The record's position in the input.
    pub number: u64,
    /// A quantity that plays no part in sorting, such as a weight.
    pub amount: f64,
    /// A small number that divides the entries into sets, such as groups.
    pub label: u32,
}

/// The fields of a record that is stored with nothing but its position in the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecordNumber(pub u64);

/// The most bytes that can precede a stored record: a 2-byte tag, a 4-byte length and 28 bytes of
/// optional fields.
pub(super) const LONGEST_HEADER: usize = 34;

// The flag bits in an entry's 2-byte tag. Each says that one optional field is present.
const KEY: u16 = 1;
const NUMBER: u16 = 2;
const AMOUNT: u16 = 4;
const LABEL: u16 = 8;
const FIELD_BITS: u32 = 4;
/// The largest value of the 12 length bits in an entry's tag. It marks a record that is too long
/// for those bits, whose real length follows the tag in four bytes.
const LONG: usize = (u16::MAX >> FIELD_BITS) as usize;

impl Fields for RawFields {
    #[inline]
    fn to_raw(self) -> Self {
        self
    }

    #[inline]
    fn from_raw(raw: Self) -> Self {
        raw
    }
}

impl Fields for RecordNumber {
    #[inline]
    fn to_raw(self) -> RawFields {
        RawFields { number: self.0, ..RawFields::DEFAULT }
    }

    #[inline]
    fn from_raw(raw: RawFields) -> Self {
        Self(raw.number)
    }
}

impl RawFields {
    /// The default value of each field. A field that has its default is left out of the encoding.
    /// `amount` defaults to 1 because that is every record's weight in an unweighted sample.
    pub const DEFAULT: Self = Self { key: 0, number: 0, amount: 1.0, label: 0 };

    /// Encodes the bytes that go in front of a record of `length` bytes. Returns how many bytes of
    /// `header` it used.
    #[inline]
    pub(super) fn write_header(self, length: usize, header: &mut [u8; LONGEST_HEADER]) -> usize {
        let mut tag = (length.min(LONG) as u16) << FIELD_BITS;
        let mut at = size_of_val(&tag);
        // To avoid a branch, every field is written, but `at` advances only past one that is
        // present. An absent field is then overwritten by the next.
        let mut put = |bit: u16, is_present: bool, bytes: &[u8]| {
            header[at..at + bytes.len()].copy_from_slice(bytes);
            at += bytes.len() * usize::from(is_present);
            tag |= bit * u16::from(is_present);
        };
        put(0, length >= LONG, &(length as u32).to_le_bytes());
        put(KEY, self.key != Self::DEFAULT.key, &self.key.to_le_bytes());
        put(NUMBER, self.number != Self::DEFAULT.number, &self.number.to_le_bytes());
        put(AMOUNT, self.amount != Self::DEFAULT.amount, &self.amount.to_le_bytes());
        put(LABEL, self.label != Self::DEFAULT.label, &self.label.to_le_bytes());
        header[..2].copy_from_slice(&tag.to_le_bytes());
        at
    }
}

/// A slice that starts with an encoded entry. It may go on past the end of that entry.
#[derive(Clone, Copy)]
pub(super) struct EncodedEntry<'a>(pub &'a [u8]);

impl<'a> EncodedEntry<'a> {
    /// Returns the size of the whole entry in bytes. Only its header has to be in the slice.
    #[inline]
    pub fn size(self) -> usize {
        let (tag, start, length) = self.tag();
        start + size_of_fields(tag) + length
    }

    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        &self.0[..self.size()]
    }

    // Inlining saves a call for every entry read. The measured gain is at the top of `arena.rs`.
    #[inline(always)]
    pub fn decode<F: Fields>(self) -> (F, &'a [u8]) {
        let (tag, start, length) = self.tag();
        let field = |bit: u16, default: u64| {
            let word = self.word(start + size_of_fields(tag & (bit - 1)));
            if tag & bit == 0 { default } else { word }
        };
        let raw = RawFields {
            key: field(KEY, RawFields::DEFAULT.key),
            number: field(NUMBER, RawFields::DEFAULT.number),
            amount: f64::from_bits(field(AMOUNT, RawFields::DEFAULT.amount.to_bits())),
            label: field(LABEL, RawFields::DEFAULT.label.into()) as u32,
        };
        (F::from_raw(raw), &self.0[start + size_of_fields(tag)..][..length])
    }

    /// Returns the tag, the offset at which the four optional fields start, and the record's length.
    #[inline]
    fn tag(self) -> (u16, usize, usize) {
        let tag = u16::from_le_bytes([self.0[0], self.0[1]]);
        match usize::from(tag >> FIELD_BITS) {
            LONG => (tag, 6, self.word(2) as u32 as usize),
            length => (tag, 2, length),
        }
    }

    /// Reads eight bytes at offset `at`. Bytes past the end of the slice count as zeros.
    #[inline]
    fn word(self, at: usize) -> u64 {
        match self.0[at..].first_chunk() {
            Some(&bytes) => u64::from_le_bytes(bytes),
            None => self.0[at..].iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        }
    }
}

/// Returns the total size of the fields whose bits are set in `tag`.
#[inline]
fn size_of_fields(tag: u16) -> usize {
    const SIZES: [u8; 16] = [0, 8, 8, 16, 8, 16, 16, 24, 4, 12, 12, 20, 12, 20, 20, 28];
    SIZES[usize::from(tag) % SIZES.len()].into()
}
