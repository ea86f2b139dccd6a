//! Identifies a file independently of its name.
//!
//! Comparing [`FileId`]s shows whether an output is also an input, whether two outputs are the same
//! file, and whether an input was replaced between two passes. Comparing [`FileVersion`]s shows
//! whether a file has also kept its contents.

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

/// A snapshot of a file's metadata. Two snapshots differ if the file was written to between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileVersion {
    pub id: FileId,
    length: u64,
    /// The times of the last write and of the last change of any kind, in seconds and nanoseconds.
    /// A program can set the first one back, as `cp -p` does, and some file systems lack the
    /// second.
    times: [(i64, i64); 2],
}

impl FileVersion {
    pub fn of(metadata: &Metadata) -> Self {
        let written = (metadata.mtime(), metadata.mtime_nsec());
        let changed = (metadata.ctime(), metadata.ctime_nsec());
        Self { id: FileId::of(metadata), length: metadata.len(), times: [written, changed] }
    }
}
