//! Recognising compressed and binary input by its first bytes.

use std::io;
use std::ops::RangeInclusive;

use super::compression::Compression;
use super::lookahead::Lookahead;
use super::unreadable::Unreadable;

/// The first bytes of a format. `?` stands for any of the range given, and nothing else is special.
struct Signature(&'static [u8], RangeInclusive<u8>);

const fn exactly(bytes: &'static [u8]) -> Signature {
    Signature(bytes, b'?'..=b'?')
}

impl Signature {
    /// Waits only for as long as the bytes so far match.
    fn matches(&self, bytes: &mut Lookahead) -> io::Result<bool> {
        for (at, &expected) in self.0.iter().enumerate() {
            let fits = |&byte: &u8| {
                if expected == b'?' { self.1.contains(&byte) } else { byte == expected }
            };
            if !bytes.peek(at + 1)?.get(at).is_some_and(fits) {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

const SUPPORTED: [(Signature, Compression); 3] = [
    (exactly(b"\x1f\x8b\x08"), Compression::Gzip),
    (exactly(b"\x28\xb5\x2f\xfd"), Compression::Zstd),
    // A skippable frame, such as pzstd matches with.
    (Signature(b"?\x2a\x4d\x18", 0x50..=0x5f), Compression::Zstd),
];

/// Formats that would pass for lines and give a sample of garbage.
const REFUSED: [(Signature, &str, &str); 14] = [
    (exactly(b"\xfd7zXZ\0"), "xz-compressed", "`xz -dc`"),
    (exactly(b"\x5d\0\0\x80\0"), "lzma-compressed", "`xz -dc`"),
    (exactly(b"LZIP\x01"), "lzip-compressed", "`lzip -dc`"),
    (exactly(b"\x89LZO\0"), "lzop-compressed", "`lzop -dc`"),
    (exactly(b"\x04\x22\x4d\x18"), "lz4-compressed", "`lz4 -dc`"),
    (exactly(b"\x02\x21\x4c\x18"), "lz4-compressed", "`lz4 -dc`"),
    (Signature(b"\x1f\x9d?", 0x89..=0x90), "compressed by `compress`", "`gzip -dc`"),
    // Text can start with "BZh", so the mark of a block or of the end must follow the level.
    (Signature(b"BZh?1AY&SY", b'1'..=b'9'), "bzip2-compressed", "`bzip2 -dc`"),
    (Signature(b"BZh?\x17rE8P\x90", b'1'..=b'9'), "bzip2-compressed", "`bzip2 -dc`"),
    (exactly(b"7z\xbc\xaf\x27\x1c"), "a 7z archive", "`7z x -so`"),
    (exactly(b"PK\x03\x04"), "a zip archive or an xlsx workbook", "`unzip -p` or `in2csv`"),
    (exactly(b"PK\x05\x06"), "an empty zip archive", "`unzip -p`"),
    (exactly(b"\xd0\xcf\x11\xe0\xa1\xb1"), "an xls workbook", "`in2csv`"),
    (exactly(b"PAR1\x15"), "a Parquet file", "a converter to CSV, such as `duckdb -csv`"),
];

/// Binary forms of formats that can be read, with the name of each format.
const BINARY_FORMS: [(Signature, &str, &str, &str); 3] = [
    (exactly(b"BAM\x01"), "a BAM file", "`samtools view -h`", "sam"),
    (Signature(b"CRAM?", 1..=4), "a CRAM file", "`samtools view -h`", "sam"),
    (exactly(b"BCF\x02"), "a BCF file", "`bcftools view`", "vcf"),
];

pub fn detect_compression(bytes: &mut Lookahead) -> io::Result<Option<Compression>> {
    for (signature, compression) in SUPPORTED {
        if signature.matches(bytes)? {
            return Ok(Some(compression));
        }
    }
    let forms =
        BINARY_FORMS.map(|(signature, what, tool, format)| (signature, what, tool, Some(format)));
    for (signature, what, tool, format) in REFUSED
        .map(|(signature, what, tool)| (signature, what, tool, None))
        .into_iter()
        .chain(forms)
    {
        if signature.matches(bytes)? {
            return Err(Unreadable::Binary { what, tool, format }.into());
        }
    }
    Ok(None)
}
