//! Describes where an output goes, and which file or pipe that really is.
//!
//! The command line creates a [`Destination`] for each output, and checks that no two are the same
//! file. The `print` module uses [`Direct`] to refuse an output that would change an input while
//! the input is still being read.

use std::collections::HashSet;
use std::fs::{File, Metadata};
use std::io::{self, Seek};
use std::os::unix::fs::FileTypeExt;
use std::path::PathBuf;

use rustix::fs::{OFlags, fcntl_getfl};

use super::same_name;
use crate::sys::descriptors::{self, Direction, Resolved};
use crate::sys::file_id::FileId;

/// The place that an output is written to, before it has been opened.
#[derive(Clone, Debug)]
pub enum Destination {
    Stdout,
    Path(PathBuf),
    /// A buffer in memory, which a test reads afterwards.
    #[cfg(test)]
    Captured(crate::testing::Capture),
}

impl Destination {
    /// Follows symbolic links to find out what kind of file the destination is.
    pub(super) fn resolve(&self) -> io::Result<Resolved> {
        match self {
            Self::Stdout => Ok(Resolved::Descriptor(1)),
            Self::Path(path) => descriptors::resolve(path),
            #[cfg(test)]
            Self::Captured(_) => Ok(Resolved::Other),
        }
    }

    /// Returns whether the destination is `/dev/null`. A test's buffer counts too, because nothing
    /// reads it during the run.
    pub(super) fn is_null(&self) -> bool {
        match self {
            Self::Stdout => false,
            Self::Path(path) => path.as_os_str() == "/dev/null",
            #[cfg(test)]
            Self::Captured(_) => true,
        }
    }

    pub(super) fn metadata(&self) -> Option<Metadata> {
        match self {
            Self::Stdout => descriptors::duplicate(1, Direction::Out).ok()?.metadata().ok(),
            Self::Path(path) => path.metadata().ok(),
            #[cfg(test)]
            Self::Captured(_) => None,
        }
    }

    /// Returns the identity of the regular file at this destination, if one exists already.
    fn existing_file(&self) -> Option<FileId> {
        self.metadata().filter(Metadata::is_file).as_ref().map(FileId::of)
    }

    /// Returns whether any two of the destinations are the same regular file, or are both standard
    /// output. Writing to both would overwrite or interleave their records.
    pub fn any_collide<'a>(all: impl IntoIterator<Item = &'a Self>) -> bool {
        let (mut files, mut paths, mut has_stdout) = (HashSet::new(), HashSet::new(), false);
        let has_repeat = all.into_iter().any(|destination| {
            destination.existing_file().is_some_and(|file| !files.insert(file))
                || match (destination, destination.resolve()) {
                    (Self::Stdout, _) => std::mem::replace(&mut has_stdout, true),
                    (_, Ok(Resolved::File(path))) => !paths.insert(path),
                    _ => false,
                }
        });
        has_repeat || same_name::any_are_same(&paths)
    }
}

/// A file or pipe that an output writes to directly, without a temporary file. If the same file is
/// also an input, the reader would see what is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direct {
    /// A regular file that is written at its end, as with the shell's `>>`.
    Appended(FileId),
    /// A regular file whose existing bytes are overwritten, as with the shell's `1<>`.
    Overwritten(FileId),
    Pipe(FileId),
}

impl Direct {
    /// Classifies an open output. Returns `None` if it is neither a regular file nor a pipe, as for
    /// a terminal.
    pub(super) fn of(file: &File) -> io::Result<Option<Self>> {
        let metadata = file.metadata()?;
        let id = FileId::of(&metadata);
        if !metadata.is_file() {
            return Ok(metadata.file_type().is_fifo().then_some(Self::Pipe(id)));
        }
        let appends = fcntl_getfl(file)?.contains(OFlags::APPEND)
            || (&*file).stream_position()? >= metadata.len();
        Ok(Some(if appends { Self::Appended(id) } else { Self::Overwritten(id) }))
    }
}
