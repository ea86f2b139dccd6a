//! Detects an input's text encoding, and converts the text to UTF-8 where that is needed.
//!
//! The `Opener` calls [`detect`] after decompression. Most input passes through unchanged, because
//! records can be found in any encoding that is compatible with ASCII. A [`Decoder`] is added only
//! for UTF-16, or for an encoding that the user names with `--encoding`.

use std::io::{self, Cursor, Read};

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::lookahead::Lookahead;
use super::stream::{Ending, Fill, Stream};
use super::unreadable::Unreadable;

/// How an input's text is encoded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Charset {
    /// The bytes are used unchanged. They may be UTF-8, a code page, or any other encoding that is
    /// compatible with ASCII.
    #[default]
    Bytes,
    /// The input is UTF-8 and started with a byte-order mark, which has been removed.
    MarkedUtf8,
    /// The input is converted from this encoding to UTF-8.
    Decoded(&'static Encoding),
}

impl Charset {
    /// Returns the byte-order mark to write in front of the output's header. This is empty unless
    /// the input was UTF-8 with a byte-order mark.
    pub fn mark(self) -> &'static [u8] {
        if self == Self::MarkedUtf8 { UTF_8_BOM } else { b"" }
    }
}

const UTF_8_BOM: &[u8] = b"\xef\xbb\xbf";

/// Works out the encoding of an input, and consumes its byte-order mark if it has one.
///
/// `stated` is the encoding that the user named. A byte-order mark overrides it, except that a
/// UTF-16 mark does not override an encoding that is compatible with ASCII. `terminator` is the
/// byte that ends records. UTF-32 is recognised by its byte-order mark and rejected.
pub fn detect(
    bytes: &mut Lookahead,
    stated: Option<&'static Encoding>,
    terminator: u8,
) -> io::Result<Charset> {
    if bytes.starts_with(b"\xff\xfe\0\0")? || bytes.starts_with(b"\0\0\xfe\xff")? {
        return Err(Unreadable::Utf32.into());
    }
    let marks = [
        (UTF_8_BOM, Charset::MarkedUtf8),
        (b"\xff\xfe", Charset::Decoded(UTF_16LE)),
        (b"\xfe\xff", Charset::Decoded(UTF_16BE)),
    ];
    for (mark, charset) in marks {
        // If the user named an ASCII-compatible encoding, the bytes FF and FE are ordinary data (in
        // Latin-1 they are letters) and not a UTF-16 byte-order mark.
        let overruled = mark != UTF_8_BOM && stated.is_some_and(Encoding::is_ascii_compatible);
        if !overruled && bytes.starts_with(mark)? {
            bytes.consume(mark.len());
            return Ok(charset);
        }
    }
    Ok(match stated {
        Some(encoding) if encoding != UTF_8 => Charset::Decoded(encoding),
        None if terminator != 0 => {
            detect_utf_16_without_bom(bytes)?.map_or(Charset::Bytes, Charset::Decoded)
        }
        _ => Charset::Bytes,
    })
}

/// Recognises UTF-16 that has no byte-order mark. In UTF-16 every Latin letter has a NUL byte
/// beside it, so the test is that at least three quarters of the first line decodes to Latin-1
/// characters.
fn detect_utf_16_without_bom(bytes: &mut Lookahead) -> io::Result<Option<&'static Encoding>> {
    /// The most bytes of the first line that are examined.
    const LIMIT: usize = 512;
    let line = bytes.peek_through([b'\n'; 2], LIMIT)?;
    let (length, nuls) = (line.len(), line.iter().filter(|&&byte| byte == 0).count());
    if nuls == 0 || nuls < length / 3 {
        return Ok(None);
    }
    // In little-endian UTF-16 a NUL follows the line feed byte, so round the line's length up to a
    // whole two-byte code unit.
    let line = bytes.peek(length.next_multiple_of(2))?;
    let fits = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = line.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
        let latin = units.iter().filter(|unit| matches!(unit, 9 | 10 | 13 | 32..=255)).count();
        let whole = units.last() == Some(&10) || length == LIMIT;
        whole && !units.contains(&0) && latin * 4 >= units.len() * 3
    };
    let readings = [(UTF_16LE, fits(u16::from_le_bytes)), (UTF_16BE, fits(u16::from_be_bytes))];
    Ok(readings.into_iter().find_map(|(encoding, fits)| fits.then_some(encoding)))
}

/// A stream that converts another stream to UTF-8. Malformed input is an error, because writing a
/// replacement character instead would silently lose data.
pub struct Decoder {
    source: Lookahead,
    decoder: encoding_rs::Decoder,
    /// The buffer for bytes that have been read but not yet converted.
    raw: Vec<u8>,
    /// The converted text, and how much of it the caller has read.
    decoded: Cursor<Vec<u8>>,
    /// The number of the line that conversion has reached, for error messages.
    line: usize,
    /// The end of the input, or an error, that has been reached but not yet reported. It is held
    /// back until the caller has read all the text in `decoded`.
    pending_end: Option<io::Result<Ending>>,
}

impl Decoder {
    pub fn new(encoding: &'static Encoding, source: Lookahead) -> Self {
        let decoder = encoding.new_decoder_without_bom_handling();
        let raw = vec![0; 128 << 10];
        Self { source, decoder, raw, decoded: Cursor::default(), line: 1, pending_end: None }
    }

    /// Reads once from the source, and replaces `decoded` with the converted text.
    fn decode_more(&mut self) -> io::Result<()> {
        let (length, ending) = match self.source.fill(&mut self.raw)? {
            Fill::Bytes(length) => (length, None),
            Fill::Over(ending) => (0, Some(ending)),
        };
        self.decoded.set_position(0);
        let text = self.decoded.get_mut();
        // One input byte becomes at most three bytes of UTF-8. The extra 32 bytes leave room for an
        // incomplete character that the decoder kept from the previous call.
        text.resize(3 * length + 32, 0);
        let last = ending == Some(Ending::Complete);
        let (result, _, written) =
            self.decoder.decode_to_utf8_without_replacement(&self.raw[..length], text, last);
        text.truncate(written);
        self.line += memchr::memchr_iter(b'\n', text).count();
        self.pending_end = match result {
            DecoderResult::InputEmpty => ending.map(Ok),
            _ => Some(Err(Unreadable::Invalid {
                line: self.line as u64,
                encoding: self.decoder.encoding().name(),
            }
            .into())),
        };
        Ok(())
    }
}

impl Stream for Decoder {
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<Fill> {
        if self.decoded.position() == self.decoded.get_ref().len() as u64 {
            if let Some(pending_end) = self.pending_end.take() {
                return pending_end.map(Fill::Over);
            }
            self.decode_more()?;
        }
        self.decoded.read(buffer).map(Fill::Bytes)
    }
}
