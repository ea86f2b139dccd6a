//! The compression formats that an input may have.
//!
//! The `signature` module recognises them, and the `decompress` module reads them. `--stats` and
//! error messages print their names.

use std::fmt;

/// A compression format that can be read. `Gzip` includes the files that bgzip writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Gzip,
    Zstd,
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
        })
    }
}
