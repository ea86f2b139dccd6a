//! Warns if an output's extension names a format that rsample cannot write, such as `.xz`.
//!
//! Such a file gets plain text, so a program that trusts the extension later fails with a message
//! that hides the cause. `run/designs` checks each destination for this before the input is read.

use super::compress::OutputCompression;
use super::destination::Destination;
use crate::message::Name;
use crate::read::formats::extension;
use crate::sys::descriptors::Resolved;

/// Extensions of binary formats, each with a way to produce that format from the sample.
const NOT_WRITTEN: [(&str, &str); 16] = [
    ("xz", "pipe the sample through `xz`, or end the name in .gz or .zst"),
    ("bz2", "pipe the sample through `bzip2`, or end the name in .gz or .zst"),
    ("lz4", "pipe the sample through `lz4`, or end the name in .gz or .zst"),
    ("lzma", "pipe the sample through `lzma`, or end the name in .gz or .zst"),
    ("zip", "put a plain file into the archive with `zip`, or end the name in .gz or .zst"),
    ("7z", "put a plain file into the archive with `7z a`, or end the name in .gz or .zst"),
    ("tar", "put a plain file into the archive with `tar -caf`"),
    ("tgz", "put a plain file into the archive with `tar -czf`, or end the name in .gz"),
    ("tbz2", "put a plain file into the archive with `tar -cjf`"),
    ("txz", "put a plain file into the archive with `tar -cJf`"),
    ("tzst", "put a plain file into the archive with `tar --zstd -cf`, or end the name in .zst"),
    ("bam", "pipe the sample through `samtools view -b`"),
    ("cram", "pipe the sample through `samtools view -C`"),
    ("bcf", "pipe the sample through `bcftools view -Ob`"),
    ("parquet", "write a .csv file, and convert it with a tool such as `duckdb`"),
    ("xlsx", "write a .csv file, which spreadsheets can open"),
];

impl Destination {
    /// Returns a warning if text will be written to a file whose name promises a binary format,
    /// such as `out.xz` or `out.tar.gz`.
    pub fn note_about_name(&self) -> Option<String> {
        let Self::Path(path) = self else { return None };
        let extension = extension(&path.file_name()?.to_string_lossy())?;
        let (known, remedy) = NOT_WRITTEN.iter().find(|(known, _)| extension == *known)?;
        let is_compressed = OutputCompression::of(path).is_some();
        // No warning is needed if the path is a symbolic link to a name such as `a.gz`, because the
        // output is then compressed as that name asks.
        if !is_compressed
            && let Ok(Resolved::File(target)) = self.resolve()
            && OutputCompression::of(&target).is_some()
        {
            return None;
        }
        let (name, kind) = (Name::of(path), if is_compressed { "compressed" } else { "plain" });
        Some(format!("{name}: gets {kind} text, because rsample cannot write .{known}; {remedy}"))
    }
}
