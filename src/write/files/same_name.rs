//! Finds out whether a file system treats two different names as the same file.
//!
//! macOS ignores the case of names by default, and so do FAT drives and many network shares. Some
//! also ignore whether an accent is a separate character. Two outputs such as `Test.csv` and
//! `test.csv` would then overwrite each other, and comparing the files cannot show that if neither
//! exists yet. The rules differ from one file system to the next, so the names are tried out in a
//! temporary folder beside the outputs.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::sys::file_id::FileId;
use crate::sys::signals;

/// Returns whether any two of `paths` are spellings of the same name in the same folder. The paths
/// must be absolute, and the files need not exist.
pub fn any_are_same<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> bool {
    // A folder's own name may be spelled in several ways too, so folders are told apart by id.
    let mut folders = HashMap::new();
    for (folder, name) in paths.into_iter().filter_map(|path| path.parent().zip(path.file_name())) {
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
