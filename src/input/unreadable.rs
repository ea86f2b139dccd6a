//! Why an input's bytes give no text. These travel inside an [`io::Error`].

use std::io;

use super::compression::Compression;

#[derive(Debug, thiserror::Error)]
pub enum Unreadable {
    /// `format` is the one to read what `tool` prints in, if there is one.
    #[error("is {what}, not text; pipe it through {tool}")]
    Binary { what: &'static str, tool: &'static str, format: Option<&'static str> },
    #[error("is UTF-32; pipe it through `iconv -f UTF-32 -t UTF-8`")]
    Utf32,
    #[error("line {line} is not valid {encoding}")]
    Invalid { line: u64, encoding: &'static str },
    #[error("the {0} data is cut short; get a complete copy")]
    CutShort(Compression),
    #[error(
        "the bgzip data is cut short, as it has no end-of-file block; \
         get a complete copy, or pipe it through `gzip -dc` to read what there is"
    )]
    NoEndBlock,
    #[error("the {0} data is corrupt ({1}); get a fresh copy")]
    Corrupt(Compression, io::Error),
    #[error(
        "the zstd data needs a window that does not fit in memory ({0}); \
         raise the memory limit, or compress it again without `zstd --long`"
    )]
    LargeWindow(io::Error),
}

impl Unreadable {
    pub fn within(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }

    pub fn line(&self) -> Option<u64> {
        if let Self::Invalid { line, .. } = *self { Some(line) } else { None }
    }
}

impl From<Unreadable> for io::Error {
    fn from(unreadable: Unreadable) -> Self {
        Self::new(io::ErrorKind::InvalidData, unreadable)
    }
}
