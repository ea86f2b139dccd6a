//! Where an output goes.

use std::collections::HashSet;
use std::fs::{File, Metadata};
use std::io::{self, Seek};
use std::os::unix::fs::FileTypeExt;
use std::path::PathBuf;

use rustix::fs::{OFlags, fcntl_getfl};

use crate::sys::descriptors::{self, Direction, Resolved};
use crate::sys::file_id::FileId;

#[derive(Clone, Debug)]
pub enum Destination {
    Stdout,
    Path(PathBuf),
    #[cfg(test)]
    Captured(crate::testing::Capture),
}

impl Destination {
    pub(super) fn resolve(&self) -> io::Result<Resolved> {
        match self {
            Self::Stdout => Ok(Resolved::Descriptor(1)),
            Self::Path(path) => descriptors::resolve(path),
            #[cfg(test)]
            Self::Captured(_) => Ok(Resolved::Other),
        }
    }

    fn metadata(&self) -> Option<Metadata> {
        match self {
            Self::Stdout => descriptors::duplicate(1, Direction::Out).ok()?.metadata().ok(),
            Self::Path(path) => path.metadata().ok(),
            #[cfg(test)]
            Self::Captured(_) => None,
        }
    }

    /// The regular file that is there now, if there is one.
    pub(super) fn existing_file(&self) -> Option<FileId> {
        self.metadata().filter(Metadata::is_file).as_ref().map(FileId::of)
    }

    /// Whether writing to one of these would undo or garble another.
    pub fn any_collide<'a>(all: impl IntoIterator<Item = &'a Self>) -> bool {
        let (mut files, mut paths, mut has_stdout) = (HashSet::new(), HashSet::new(), false);
        all.into_iter().any(|destination| {
            destination.existing_file().is_some_and(|file| !files.insert(file))
                || match (destination, destination.resolve()) {
                    (Self::Stdout, _) => std::mem::replace(&mut has_stdout, true),
                    (_, Ok(Resolved::File(path))) => !paths.insert(path),
                    _ => false,
                }
        })
    }
}

/// A file or a pipe that an output is written to directly, so that an input can see it change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direct {
    /// A regular file, which is written at its end.
    Appended(FileId),
    Overwritten(FileId),
    Pipe(FileId),
}

impl Direct {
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
