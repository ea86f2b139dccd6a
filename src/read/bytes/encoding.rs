//! Names and detects text encodings, and converts the text to UTF-8 where that is needed.
//!
//! The `Opener` calls [`detect`] after decompression. Most input passes through unchanged, because
//! records can be found in any encoding that is compatible with ASCII. A [`Decoder`] is added only
//! for UTF-16, or for an encoding that the user names with `--encoding`.

use std::io::{self, Cursor, Read};

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::signature::exactly;
use super::stream::{Ending, Fill, Lookahead, Stream};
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

/// Common names that `encoding_rs` lacks, each paired with a label that it knows. The names are
/// in lower case, without hyphens, underscores or spaces.
#[rustfmt::skip]
const OTHER_NAMES: [(&str, &str); 20] = [
    ("utf8sig", "utf-8"), ("u8", "utf-8"), ("ucs2le", "utf-16le"), ("ucs2be", "utf-16be"),
    ("latin", "latin1"), ("latin7", "iso-8859-13"), ("latin8", "iso-8859-14"), ("latin9", "l9"),
    ("latin10", "iso-8859-16"), ("cp874", "windows-874"), ("cp932", "shift_jis"),
    ("shiftjis", "shift_jis"), ("cp936", "gbk"), ("euccn", "gbk"), ("cp949", "euc-kr"),
    ("uhc", "euc-kr"), ("cp950", "big5"), ("macroman", "macintosh"),
    ("maccyrillic", "x-mac-cyrillic"), ("iso2022jp", "iso-2022-jp"),
];

/// Returns the encoding that `name` refers to, or `None` if the name is unknown or the encoding is
/// not supported. Case does not matter.
///
/// `encoding_rs` knows only the exact labels of the WHATWG Encoding Standard. People also type the
/// names that Python and iconv use, and vary the hyphens, so several spellings are tried.
pub fn encoding_named(name: &str) -> Option<&'static Encoding> {
    let plain = name.to_ascii_lowercase().replace(['-', '_', ' '], "");
    let other =
        OTHER_NAMES.iter().find(|(other, _)| *other == plain).map(|(_, label)| label.to_string());
    // A label such as `euc-kr` matches only with its hyphen, so try a hyphen at every position.
    let hyphenated =
        (1..plain.len()).filter_map(|at| Some(format!("{}-{}", plain.get(..at)?, &plain[at..])));
    let iso = plain.strip_prefix("iso8859").map(|part| format!("iso-8859-{part}"));
    let mut spellings = [name.into(), name.replace('_', "-"), plain.clone()]
        .into_iter()
        .chain(other)
        .chain(iso)
        .chain(hyphenated);
    spellings.find_map(|label: String| Encoding::for_label_no_replacement(label.as_bytes()))
}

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
    if exactly(b"\xff\xfe\0\0").matches(bytes)? || exactly(b"\0\0\xfe\xff").matches(bytes)? {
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
        if !overruled && exactly(mark).matches(bytes)? {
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
    line: u64,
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
        let (length, ending) = self.source.fill(&mut self.raw)?.length_and_ending();
        self.decoded.set_position(0);
        let text = self.decoded.get_mut();
        // One input byte becomes at most three bytes of UTF-8. The extra 32 bytes leave room for an
        // incomplete character that the decoder kept from the previous call.
        text.resize(3 * length + 32, 0);
        let last = ending == Some(Ending::Complete);
        let (result, _, written) =
            self.decoder.decode_to_utf8_without_replacement(&self.raw[..length], text, last);
        text.truncate(written);
        self.line += memchr::memchr_iter(b'\n', text).count() as u64;
        let encoding = self.decoder.encoding().name();
        self.pending_end = match result {
            DecoderResult::InputEmpty => ending.map(Ok),
            _ => Some(Err(Unreadable::Invalid { line: self.line, encoding }.into())),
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn common_spellings_name_the_right_encoding() {
        let cases = [
            ("utf-16-le UTF16LE utf_16_le UCS-2LE", "UTF-16LE"),
            ("UTF-16BE utf_16_be", "UTF-16BE"),
            ("utf-8-sig utf_8 UTF8", "UTF-8"),
            ("latin_1 latin-1 ascii US-ASCII ISO8859_1 cp1252 windows1252", "windows-1252"),
            ("latin9 LATIN-9 iso8859_15", "ISO-8859-15"),
            ("cp932 shift-jis SJIS", "Shift_JIS"),
            ("cp936 gb2312", "GBK"),
            ("cp949 euc_kr EUCKR", "EUC-KR"),
            ("mac_roman MACROMAN", "macintosh"),
            ("koi8_r KOI8R", "KOI8-R"),
        ];
        for (names, expected) in cases {
            for name in names.split(' ') {
                assert_eq!(encoding_named(name).map(Encoding::name), Some(expected), "{name}");
            }
        }
    }

    #[test]
    fn unknown_and_unsupported_names_are_rejected() {
        for name in ["", "é", "utf-32", "cp437"] {
            assert_eq!(encoding_named(name), None, "{name}");
        }
    }
}
