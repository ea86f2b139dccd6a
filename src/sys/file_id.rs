//! Identifies a file independently of its name.
//!
//! Comparing [`FileId`]s shows whether an output is also an input, whether two outputs are the same
//! file, and whether an input was replaced between two passes.

use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;

/// The device and inode numbers of a file. They are the same for every path and descriptor that
/// leads to that file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    pub fn of(metadata: &Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino() }
    }
}
