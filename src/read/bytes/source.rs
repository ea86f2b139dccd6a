//! [`Source`], which names an input that has not been opened yet.
//!
//! The command line and the library's `Reader` create sources, and the `Opener` opens them. The
//! methods here answer what can be known about an input without reading from it.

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

/// Where an input's bytes come from.
#[derive(Clone, Debug)]
pub enum Source {
    Stdin,
    Path(PathBuf),
    /// A reader that was supplied by a caller of the library.
    Relayed(Relay),
    /// A simulated pipe, for tests and fuzzing.
    #[cfg(any(test, fuzzing))]
    Scripted(Script),
}

impl Source {
    /// Returns the name that messages use for this input.
    pub fn name(&self) -> Name {
        match self {
            Self::Path(path) => Name::of(path),
            Self::Relayed(_) => Name::from("input"),
            _ => Name::from("standard input"),
        }
    }

    /// Returns the path exactly as the user gave it, or `-` for an input that has no path.
    pub(super) fn path(&self) -> Arc<[u8]> {
        match self {
            Self::Path(path) => path.as_os_str().as_encoded_bytes().into(),
            _ => b"-"[..].into(),
        }
    }

    /// Opens the file, or duplicates the descriptor of standard input if there is no path.
    pub(super) fn file(&self) -> io::Result<File> {
        let Self::Path(path) = self else { return descriptors::duplicate(0, Direction::In) };
        // If standard input is closed, opening /dev/stdin by name would succeed and read as empty.
        // So first check that descriptor 0 is open for reading.
        if (path.starts_with("/dev") || path.starts_with("/proc"))
            && descriptors::resolve(path).is_ok_and(|place| place == Resolved::Descriptor(0))
        {
            descriptors::duplicate(0, Direction::In)?;
        }
        File::open(path)
    }

    /// Returns whether the file's extension suggests that it is compressed.
    ///
    /// Use this only to choose between faster and slower ways of reading. Whether an input is
    /// decompressed depends on its first bytes, and never on its name.
    pub fn is_named_as_compressed(&self) -> bool {
        let Self::Path(path) = self else { return false };
        path.extension().is_some_and(|end| {
            ["gz", "bgz", "zst"].iter().any(|known| end.eq_ignore_ascii_case(known))
        })
    }

    /// Returns the size of the file in bytes, or `None` if the input is not a regular file.
    pub fn size(&self) -> Option<u64> {
        self.metadata().filter(Metadata::is_file).map(|metadata| metadata.len())
    }

    /// Returns the device and inode numbers of the file or pipe. Callers compare them with those of
    /// the outputs, to find out whether this input is also an output.
    pub fn file_id(&self) -> Option<FileId> {
        self.metadata().as_ref().map(FileId::of)
    }

    /// Looks up the input's metadata. A path is not opened for this, because opening a FIFO would
    /// block until the FIFO had a writer.
    pub fn metadata(&self) -> Option<Metadata> {
        match self {
            Self::Path(path) => path.metadata().ok(),
            Self::Stdin => self.file().ok()?.metadata().ok(),
            _ => None,
        }
    }
}
