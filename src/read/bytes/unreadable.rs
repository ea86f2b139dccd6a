//! The errors for input that cannot be turned into text, such as corrupt gzip data or a zip
//! archive.
//!
//! Streams return [`io::Error`], so an [`Unreadable`] is wrapped in one. The library's error type
//! and the command line's advice get it back with [`Unreadable::within`].

use std::io;

use super::compression::Compression;

/// The reason that an input's bytes could not be decompressed or decoded. Each message is printed
/// after the input's name, as in `data.gz: the gzip data is cut short`.
#[derive(Debug, thiserror::Error)]
pub enum Unreadable {
    /// The input is in a binary format. `what` describes the format, and `tool` is a command that
    /// converts it to text. `format` is the `--format` for that command's output, if one is needed.
    #[error("is {what}, not text; pipe it through {tool}")]
    Binary { what: &'static str, tool: &'static str, format: Option<&'static str> },
    #[error(
        "is encoded in UTF-32, which is not supported; pipe it through `iconv -f UTF-32 -t UTF-8`"
    )]
    Utf32,
    /// The input has a byte sequence that its text encoding does not allow.
    #[error("line {line} is not valid {encoding}")]
    Invalid { line: u64, encoding: &'static str },
    /// The input ends in the middle of its compressed data.
    #[error("the {0} data is cut short; get a complete copy of the file")]
    CutShort(Compression),
    /// A bgzip file lacks the empty block that marks its end, so it was probably truncated.
    #[error(
        "the bgzip data is cut short, as it has no end-of-file block; \
         get a complete copy, or pipe it through `gzip -dc` to read the part that is present"
    )]
    NoEndBlock,
    #[error("the {0} data is corrupt ({1}); get an undamaged copy of the file")]
    Corrupt(Compression, io::Error),
    /// The zstd decoder could not allocate its window, which is the history of text that it must
    /// keep.
    #[error(
        "the zstd data needs a decompression window that does not fit in memory ({0}); \
         raise the memory limit, or compress it again without `zstd --long`"
    )]
    LargeWindow(io::Error),
    #[error("the zstd data needs a dictionary; pipe it through `zstd -dc -D DICTIONARY`")]
    NeedsDictionary,
}

impl Unreadable {
    /// Returns the `Unreadable` that `error` wraps, or `None` if it is an ordinary I/O error.
    pub fn within(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }

    /// Returns the number of the line at fault, if the error is about one line.
    pub fn line(&self) -> Option<u64> {
        if let Self::Invalid { line, .. } = *self { Some(line) } else { None }
    }
}

impl From<Unreadable> for io::Error {
    fn from(unreadable: Unreadable) -> Self {
        Self::new(io::ErrorKind::InvalidData, unreadable)
    }
}
