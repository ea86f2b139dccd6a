//! The [`Record`] type, which is the item that a [`Reader`](super::Reader) offers to a sampler.

use std::fmt;

use triomphe::ThinArc;

use crate::sampling::Weight;
#[cfg(feature = "cli")]
use crate::sys::meter::{Charge, HeldRecord, MemoryMeter};

/// A record that an engine has kept. Cloning a record is cheap, because the clones share its bytes.
///
/// Two records are equal if they have the same number and the same bytes. The weight is not
/// compared, because it depends on which column the reader was asked to use.
///
/// A record implements `AsRef<[u8]>`, so it can be passed to any function that takes bytes that
/// way:
///
/// ```
/// use rsample::{Keys, Reader, Sampler};
///
/// fn concatenate(pieces: impl Iterator<Item: AsRef<[u8]>>) -> Vec<u8> {
///     pieces.flat_map(|piece| piece.as_ref().to_vec()).collect()
/// }
///
/// let mut sampler = Keys::new(2, 42);
/// let _ = Reader::new().read("tea\ntea\ntea\n".as_bytes(), &mut sampler)?;
/// assert_eq!(concatenate(sampler.finish()), b"tea\ntea\n");
/// # Ok::<(), rsample::Error>(())
/// ```
#[derive(Clone)]
pub struct Record(
    // One allocation holds the details and the bytes, so that an engine's slot takes only a word.
    ThinArc<Details, u8>,
);

struct Details {
    number: u64,
    weight: Weight,
    /// The record with the fields of `--add`. It is kept apart so that the flag cannot change the
    /// sample of an engine that reads its records.
    #[cfg(feature = "cli")]
    annotated: Option<Box<HeldRecord>>,
    /// This is `None` in the library, which has no memory limit.
    #[cfg(feature = "cli")]
    _charge: Option<Charge>,
}

impl Record {
    pub(super) fn new(number: u64, weight: Weight, bytes: &[u8]) -> Self {
        let details = Details {
            number,
            weight,
            #[cfg(feature = "cli")]
            annotated: None,
            #[cfg(feature = "cli")]
            _charge: None,
        };
        Self(ThinArc::from_header_and_slice(details, bytes))
    }

    /// Creates a record that counts towards `meter`, and that is printed as `annotated` if that is
    /// given.
    #[cfg(feature = "cli")]
    pub(crate) fn metered(
        number: u64,
        weight: Weight,
        bytes: &[u8],
        annotated: Option<&[u8]>,
        meter: &MemoryMeter,
    ) -> Self {
        let annotated = annotated.map(|text| Box::new(meter.hold(text)));
        let details = Details { number, weight, annotated, _charge: Some(meter.charge(bytes)) };
        Self(ThinArc::from_header_and_slice(details, bytes))
    }

    /// Returns the text that the command prints for this record.
    #[cfg(feature = "cli")]
    pub(crate) fn printed(&self) -> &[u8] {
        self.details().annotated.as_ref().map_or(self.bytes(), |annotated| annotated.record())
    }

    fn details(&self) -> &Details {
        &self.0.header.header
    }

    /// Returns the record's position among the records of all the inputs, counted from 0.
    pub fn number(&self) -> u64 {
        self.details().number
    }

    /// Returns the record's text, including its line end. The bytes are those of the input, unless
    /// the input was decoded from UTF-16 or from a [stated encoding](super::Reader::encoding).
    /// Decoded text is UTF-8.
    pub fn bytes(&self) -> &[u8] {
        &self.0.slice
    }

    /// Returns the weight that the reader found in the record's
    /// [weight column](super::Reader::weight).
    ///
    /// The weight is 1 if the reader has no weight column. It is 0 for a
    /// [bad record that was skipped](super::Reader::skip_bad_records).
    ///
    /// ```
    /// use rsample::{Keys, Reader, Sampler};
    ///
    /// let mut sampler = Keys::new(1, 42);
    /// let _ = Reader::new().weight("kg").read("item,kg\nrice,2.5\n".as_bytes(), &mut sampler)?;
    /// assert_eq!(sampler.finish().next().unwrap().weight().get(), 2.5);
    /// # Ok::<(), rsample::Error>(())
    /// ```
    pub fn weight(&self) -> Weight {
        self.details().weight
    }
}

/// Gives the same bytes as [`Record::bytes`].
impl AsRef<[u8]> for Record {
    fn as_ref(&self) -> &[u8] {
        self.bytes()
    }
}

impl PartialEq for Record {
    fn eq(&self, other: &Self) -> bool {
        self.number() == other.number() && self.bytes() == other.bytes()
    }
}

impl Eq for Record {}

/// Shows the record's number and its bytes. The weight is left out, as it is when records are
/// compared.
impl fmt::Debug for Record {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (number, bytes) = (&self.number(), &self.bytes());
        formatter.debug_struct("Record").field("number", number).field("bytes", bytes).finish()
    }
}
