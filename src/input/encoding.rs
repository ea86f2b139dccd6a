//! Text encodings. Bytes pass through unless they are UTF-16 or the user names an encoding.

use std::io::{self, Cursor, Read};

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::lookahead::Lookahead;
use super::stream::{Ending, Fill, Stream};
use super::unreadable::Unreadable;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Charset {
    /// UTF-8, a code page or anything else that keeps ASCII as it is.
    #[default]
    Bytes,
    /// UTF-8 whose byte-order mark has been taken off.
    MarkedUtf8,
    Decoded(&'static Encoding),
}

impl Charset {
    /// What belongs in front of a header from such an input.
    pub fn mark(self) -> &'static [u8] {
        if self == Self::MarkedUtf8 { UTF_8_BOM } else { b"" }
    }
}

const UTF_8_BOM: &[u8] = b"\xef\xbb\xbf";

/// Consumes any byte-order mark, which outranks `stated`.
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
        // A stated encoding says that the bytes of a UTF-16 mark are letters, or just bytes.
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

/// Recognises UTF-16 by a first line that is mostly Latin text with a NUL beside each letter.
fn detect_utf_16_without_bom(bytes: &mut Lookahead) -> io::Result<Option<&'static Encoding>> {
    const LIMIT: usize = 512;
    let line = bytes.peek_through([b'\n'; 2], LIMIT)?;
    let (length, nuls) = (line.len(), line.iter().filter(|&&byte| byte == 0).count());
    if nuls == 0 || nuls < length / 3 {
        return Ok(None);
    }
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

/// Converts to UTF-8. Malformed input is an error, since a replacement character would lose data.
pub struct Decoder {
    source: Lookahead,
    decoder: encoding_rs::Decoder,
    raw: Vec<u8>,
    decoded: Cursor<Vec<u8>>,
    line: usize,
    /// What to report once `decoded` is used up.
    pending_end: Option<io::Result<Ending>>,
}

impl Decoder {
    pub fn new(encoding: &'static Encoding, source: Lookahead) -> Self {
        let decoder = encoding.new_decoder_without_bom_handling();
        let raw = vec![0; 128 << 10];
        Self { source, decoder, raw, decoded: Cursor::default(), line: 1, pending_end: None }
    }

    fn decode_more(&mut self) -> io::Result<()> {
        let (length, ending) = match self.source.fill(&mut self.raw)? {
            Fill::Bytes(length) => (length, None),
            Fill::Over(ending) => (0, Some(ending)),
        };
        self.decoded.set_position(0);
        let text = self.decoded.get_mut();
        // No byte grows to more than three, and a few may be held over from the last call.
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
