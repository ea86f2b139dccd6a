//! Recognises compressed and binary input by its first bytes, known as its magic number.
//!
//! The `Opener` calls [`detect_compression`] on every input, and again on what it decompresses.
//! Gzip and zstd are reported so that they can be decompressed. Other known binary formats are
//! rejected with an error that names a tool to convert them.

use std::io;
use std::ops::RangeInclusive;

use super::compression::Compression;
use super::stream::Lookahead;
use super::unreadable::Unreadable;

/// The bytes that every file of some format starts with. A `?` in the pattern (the first field)
/// matches any byte in the range (the second field). Every other byte matches only itself.
pub struct Signature(&'static [u8], RangeInclusive<u8>);

/// Returns a signature that matches only `bytes`, with no wildcard.
pub const fn exactly(bytes: &'static [u8]) -> Signature {
    Signature(bytes, b'?'..=b'?')
}

impl Signature {
    /// Returns whether the input starts with this signature. The comparison stops at the first byte
    /// that differs, so a slow pipe is not waited on for bytes that cannot change the answer.
    pub fn matches(&self, bytes: &mut Lookahead) -> io::Result<bool> {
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

/// The signatures of the formats that are decompressed automatically.
const SUPPORTED: [(Signature, Compression); 3] = [
    (exactly(b"\x1f\x8b\x08"), Compression::Gzip),
    (exactly(b"\x28\xb5\x2f\xfd"), Compression::Zstd),
    // A zstd file may start with a "skippable frame" of metadata, as the output of pzstd does.
    (Signature(b"?\x2a\x4d\x18", 0x50..=0x5f), Compression::Zstd),
];

/// Binary formats that are rejected, because reading them as lines would give a sample of garbage.
/// Each row has the signature, a description, a tool that converts the format to text, and the
/// `--format` for that tool's output if one is needed.
const REFUSED: [(Signature, &str, &str, Option<&str>); 17] = [
    (exactly(b"\xfd7zXZ\0"), "xz-compressed", "`xz -dc`", None),
    (exactly(b"\x5d\0\0\x80\0"), "lzma-compressed", "`xz -dc`", None),
    (exactly(b"LZIP\x01"), "lzip-compressed", "`lzip -dc`", None),
    (exactly(b"\x89LZO\0"), "lzop-compressed", "`lzop -dc`", None),
    (exactly(b"\x04\x22\x4d\x18"), "lz4-compressed", "`lz4 -dc`", None),
    (exactly(b"\x02\x21\x4c\x18"), "lz4-compressed", "`lz4 -dc`", None),
    (Signature(b"\x1f\x9d?", 0x89..=0x90), "compressed by `compress`", "`gzip -dc`", None),
    // Ordinary text can start with "BZh" and a digit. So these two patterns also require what
    // follows in a bzip2 file: the magic number of a block, or that of the end of the stream.
    (Signature(b"BZh?1AY&SY", b'1'..=b'9'), "bzip2-compressed", "`bzip2 -dc`", None),
    (Signature(b"BZh?\x17rE8P\x90", b'1'..=b'9'), "bzip2-compressed", "`bzip2 -dc`", None),
    (exactly(b"7z\xbc\xaf\x27\x1c"), "a 7z archive", "`7z x -so`", None),
    (exactly(b"PK\x03\x04"), "a zip archive or an xlsx workbook", "`unzip -p` or `in2csv`", None),
    (exactly(b"PK\x05\x06"), "an empty zip archive", "`unzip -p`", None),
    (exactly(b"\xd0\xcf\x11\xe0\xa1\xb1"), "an xls workbook", "`in2csv`", None),
    (exactly(b"PAR1\x15"), "a Parquet file", "a converter to CSV, such as `duckdb -csv`", None),
    // These are the binary counterparts of text formats that rsample can read.
    (exactly(b"BAM\x01"), "a BAM file", "`samtools view -h`", Some("sam")),
    (Signature(b"CRAM?", 1..=4), "a CRAM file", "`samtools view -h`", Some("sam")),
    (exactly(b"BCF\x02"), "a BCF file", "`bcftools view`", Some("vcf")),
];

/// Returns the compression format that the input starts with, if any, without consuming bytes.
/// Fails if the input is in a known binary format that cannot be read.
pub fn detect_compression(bytes: &mut Lookahead) -> io::Result<Option<Compression>> {
    for (signature, compression) in SUPPORTED {
        if signature.matches(bytes)? {
            return Ok(Some(compression));
        }
    }
    for (signature, what, tool, format) in REFUSED {
        if signature.matches(bytes)? {
            return Err(Unreadable::Binary { what, tool, format }.into());
        }
    }
    Ok(None)
}
