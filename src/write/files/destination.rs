//! Describes where an output goes, and which file or pipe that really is.
//!
//! The command line creates a [`Destination`] for each output, and checks that no two are the same
//! file. `write/records` uses [`Direct`] to refuse an output that would change an input while the
//! input is still being read.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Seek};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use rustix::fs::{OFlags, fcntl_getfl};

use crate::sys::descriptors::{self, Direction, Resolved};
use crate::sys::file_id::FileId;
use crate::sys::signals;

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
        has_repeat || any_are_same(&paths)
    }
}

/// Returns whether any two of `paths` are spellings of the same name in the same folder. The paths
/// must be absolute, and the files need not exist.
///
/// macOS ignores the case of names by default, and so do FAT drives and many network shares. Some
/// also ignore whether an accent is a separate character. Two outputs such as `Test.csv` and
/// `test.csv` would then overwrite each other, and comparing the files cannot show that if neither
/// exists yet. The rules differ from one file system to the next, so the names are tried out in a
/// temporary folder beside the outputs.
fn any_are_same(paths: &HashSet<PathBuf>) -> bool {
    // A folder's own name may be spelled in several ways too, so folders are told apart by id.
    let mut folders = HashMap::new();
    for (folder, name) in paths.iter().filter_map(|path| path.parent().zip(path.file_name())) {
        if let Ok(metadata) = folder.metadata() {
            folders.entry(FileId::of(&metadata)).or_insert((folder, Vec::new())).1.push(name);
        }
    }
    folders.into_values().any(|(folder, names)| {
        let differ_only_in_case = any_differ_only_in_case(&names);
        // Only the file system knows its rules for characters outside ASCII.
        let is_doubtful = names.len() > 1 && !names.iter().all(|name| name.is_ascii());
        // If the names cannot be tried out, assume that the file system ignores case.
        (differ_only_in_case || is_doubtful)
            && clash_when_created(folder, &names).unwrap_or(differ_only_in_case)
    })
}

fn any_differ_only_in_case(names: &[&OsStr]) -> bool {
    let mut seen = HashSet::new();
    !names.iter().all(|name| seen.insert(name.to_string_lossy().to_lowercase()))
}

/// Creates an empty file for each name in a new, hidden folder inside `folder`, and returns whether
/// any of them existed already. Signals are held back until the hidden folder has been removed.
fn clash_when_created(folder: &Path, names: &[&OsStr]) -> io::Result<bool> {
    let result = signals::uninterrupted(|| {
        let trial = tempfile::Builder::new().prefix(".rsample-").tempdir_in(folder)?;
        match names.iter().try_for_each(|name| File::create_new(trial.path().join(name)).map(drop))
        {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(true),
            created => created.map(|()| false),
        }
    });
    signals::raise_deferred();
    result?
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trial_finds_a_repeated_name_and_leaves_nothing_behind() {
        let folder = tempfile::tempdir().unwrap();
        let clash = |names: [&str; 3]| clash_when_created(folder.path(), &names.map(OsStr::new));
        assert!(clash(["a", "b", "a"]).unwrap());
        assert!(!clash(["a", "b", "c"]).unwrap());
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}
