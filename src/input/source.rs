//! Where input comes from.

use std::fs::{File, Metadata};
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use super::relay::Relay;
#[cfg(any(test, fuzzing))]
use super::script::Script;
use crate::message::Name;
use crate::sys::descriptors::{self, Direction, Resolved};
use crate::sys::file_id::FileId;

/// Where input comes from.
#[derive(Clone, Debug)]
pub enum Source {
    Stdin,
    Path(PathBuf),
    /// What a caller of the library reads.
    Relayed(Relay),
    #[cfg(any(test, fuzzing))]
    Scripted(Script),
}

impl Source {
    pub fn name(&self) -> Name {
        match self {
            Self::Path(path) => Name::of(path),
            Self::Relayed(_) => Name::from("input"),
            _ => Name::from("standard input"),
        }
    }

    pub(super) fn path(&self) -> Arc<[u8]> {
        match self {
            Self::Path(path) => path.as_os_str().as_encoded_bytes().into(),
            _ => b"-"[..].into(),
        }
    }

    pub(super) fn file(&self) -> io::Result<File> {
        let Self::Path(path) = self else { return descriptors::duplicate(0, Direction::In) };
        // Opening /dev/stdin afresh would hide that it is closed.
        if (path.starts_with("/dev") || path.starts_with("/proc"))
            && descriptors::resolve(path).is_ok_and(|place| place == Resolved::Descriptor(0))
        {
            descriptors::duplicate(0, Direction::In)?;
        }
        File::open(path)
    }

    /// Only speed may rest on this, since it is the first bytes that decide.
    pub fn is_named_as_compressed(&self) -> bool {
        let Self::Path(path) = self else { return false };
        path.extension().is_some_and(|end| {
            ["gz", "bgz", "zst"].iter().any(|known| end.eq_ignore_ascii_case(known))
        })
    }

    /// The number of bytes to come, if this is a regular file.
    pub fn size(&self) -> Option<u64> {
        self.metadata().filter(Metadata::is_file).map(|metadata| metadata.len())
    }

    /// Which file or pipe this is.
    pub fn file_id(&self) -> Option<FileId> {
        self.metadata().as_ref().map(FileId::of)
    }

    /// Takes care not to open a FIFO, which would wait for a writer.
    fn metadata(&self) -> Option<Metadata> {
        match self {
            Self::Path(path) => path.metadata().ok(),
            Self::Stdin => self.file().ok()?.metadata().ok(),
            Self::Relayed(_) => None,
            #[cfg(any(test, fuzzing))]
            Self::Scripted(_) => None,
        }
    }
}
