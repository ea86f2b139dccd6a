//! Replaces a file only once its new contents are complete.
//!
//! An `Output` writes to a [`PendingFile`], and `Finished::commit` puts that in place. The
//! contents first go to a temporary file that has no name, so the system deletes it however the
//! process ends. When it is complete, the file gets a temporary name and is renamed over the
//! target, which is atomic. If the target cannot be renamed over, the contents are copied into it
//! instead.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Seek};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{Access, AtFlags, CWD, access, fsync, linkat};
use rustix::io::Errno;
use tempfile::{Builder, TempPath};

use super::access;
use super::destination::Destination;
use crate::message::{Name, temporary_file_error};
use crate::read::bytes::Source;
use crate::sys::allocator::create_temporary;
use crate::sys::file_id::{FileId, FileVersion};

/// An input that an output will replace, as it was before the run read any of it.
#[derive(Clone)]
pub struct ReplacedInput {
    version: FileVersion,
    /// The input and the output may reach the file by different links, so both are checked.
    source: Source,
    destination: Destination,
}

impl ReplacedInput {
    /// If writing to `destination` would replace one of `sources`, records that file's present
    /// state, so that a change to it can be noticed before the commit.
    pub fn find(destination: &Destination, sources: &[Source]) -> Option<Self> {
        let version = FileVersion::of(&destination.metadata().filter(Metadata::is_file)?);
        let source = sources.iter().find(|source| source.file_id() == Some(version.id))?;
        Some(Self { version, source: source.clone(), destination: destination.clone() })
    }

    fn is_unchanged(&self) -> bool {
        let now = [self.source.metadata(), self.destination.metadata()];
        now.iter().all(|metadata| metadata.as_ref().map(FileVersion::of) == Some(self.version))
    }

    pub fn file(&self) -> FileId {
        self.version.id
    }
}

/// The new contents of a file, held in a temporary file until they are committed.
pub struct PendingFile {
    /// The open temporary file. This is `None` after [`Self::close`], which closes the file only
    /// once it has a name by which it can be found again.
    contents: Option<File>,
    /// The real path of the file to create or replace, with symbolic links resolved.
    target: PathBuf,
    method: CommitMethod,
    /// The input that the target is, if it is one. An input is never replaced by copying, because a
    /// copy that failed halfway would destroy records that exist nowhere else.
    input: Option<ReplacedInput>,
}

/// How the new contents will be put in place.
enum CommitMethod {
    /// Rename the temporary file over the target. The path is the file's temporary name, which is
    /// `None` until [`PendingFile::prepare`] has run.
    Rename(Option<TempPath>),
    /// Copy the contents into the target, which is this open file. Copying is not atomic.
    Copy(File),
}

impl PendingFile {
    /// Creates the temporary file for `target`, and chooses between renaming and copying. Fails if
    /// the target may not be written, or if it is an input that could only be replaced by copying.
    pub fn new(target: PathBuf, input: Option<ReplacedInput>) -> io::Result<Self> {
        // A rename would succeed even over a read-only file, so check the permission explicitly.
        // The user expects a read-only file to be protected.
        let exists = match access(&target, Access::WRITE_OK) {
            Ok(()) => true,
            Err(Errno::NOENT) => false,
            Err(error) => return Err(error.into()),
        };
        let beside = tempfile::tempfile_in(folder(&target));
        let obstacle = match &beside {
            Err(error) if exists && is_forbidden(error) => Some("its folder is read-only"),
            _ if exists => rename_obstacle(&target)?,
            _ => None,
        };
        let (method, contents) = match obstacle {
            None => (CommitMethod::Rename(None), beside?),
            Some(obstacle) if input.is_some() => {
                return Err(io::Error::other(format!(
                    "the file is also an input, and cannot be replaced safely because {obstacle}; \
                     write to another file"
                )));
            }
            Some(_) => (
                CommitMethod::Copy(File::options().write(true).open(&target)?),
                beside.or_else(|_| tempfile::tempfile().map_err(temporary_file_error))?,
            ),
        };
        Ok(Self { contents: Some(contents), target, method, input })
    }

    fn contents(&self) -> io::Result<&File> {
        self.contents.as_ref().ok_or(Errno::BADF.into())
    }

    /// Closes the temporary file to free its descriptor. The file has to be given a temporary name
    /// first, so a crash after this call leaves it behind. A file that will be copied stays open.
    pub fn close(&mut self) -> io::Result<()> {
        self.prepare()?;
        self.contents.take_if(|_| matches!(self.method, CommitMethod::Rename(_)));
        Ok(())
    }

    /// Returns a second descriptor for the temporary file, to write the contents through.
    pub fn writer(&self) -> io::Result<File> {
        self.contents()?.try_clone()
    }

    /// Waits until the contents are on disk.
    pub fn sync(&self) -> io::Result<()> {
        sync(self.contents()?)
    }

    /// Returns a value that decides the order in which a run's output files are put in place.
    ///
    /// Files that are overwritten by copying go before those that are renamed, because a copy is
    /// more likely to fail. Files that are also inputs go last, so that an input is replaced only
    /// when its records are safely in the other outputs.
    pub fn commit_order(&self) -> impl Ord + use<> {
        (self.input.is_some(), matches!(self.method, CommitMethod::Rename(_)))
    }

    /// Does the steps that can be done without changing the target. If the temporary file will be
    /// renamed over the target, it gets the target's permissions and a temporary name.
    pub fn prepare(&mut self) -> io::Result<()> {
        if let CommitMethod::Rename(None) = self.method {
            self.method = CommitMethod::Rename(Some(self.give_temporary_name()?));
        }
        Ok(())
    }

    /// Fails if the target is an input that has changed since the run began. The new contents would
    /// lack whatever was written to it.
    pub fn check_input(&self) -> io::Result<()> {
        if self.input.as_ref().is_none_or(ReplacedInput::is_unchanged) {
            return Ok(());
        }
        Err(io::Error::other(
            "the file is also an input, and it changed during the run, so replacing it could lose \
             data; stop the program that changes it, or write to another file",
        ))
    }

    /// Puts the contents in place of the target. [`Self::prepare`] must have been called first.
    pub fn commit(&mut self) -> io::Result<()> {
        self.check_input()?;
        let named = match &mut self.method {
            CommitMethod::Copy(target) => {
                return copy_over(self.contents.as_ref().ok_or(Errno::BADF)?, target);
            }
            CommitMethod::Rename(named) => named.take().ok_or(ErrorKind::NotFound)?,
        };
        match named.persist(&self.target) {
            // Sync the folder so that this rename reaches the disk before the next output's rename,
            // in case of a crash. Errors are ignored, because not every folder can be synced.
            Ok(()) => drop(File::open(folder(&self.target)).and_then(|folder| folder.sync_all())),
            // The system forbids the rename for a reason that the checks in `PendingFile::new` did
            // not find, so copy the contents into the target instead.
            Err(failed) if is_forbidden(&failed.error) && self.input.is_none() => {
                let mut target = File::options().write(true).open(&self.target)?;
                match &self.contents {
                    Some(contents) => copy_over(contents, &mut target)?,
                    None => copy_over(&File::open(&failed.path)?, &mut target)?,
                }
            }
            Err(failed) => {
                self.method = CommitMethod::Rename(Some(failed.path));
                return Err(failed.error);
            }
        }
        Ok(())
    }

    pub fn input(&self) -> Option<&ReplacedInput> {
        self.input.as_ref()
    }

    /// Keeps the temporary file instead of deleting it, and returns its name for an error message.
    /// Returns `None` if the file has no name.
    pub fn rescue(&mut self) -> Option<Name> {
        let CommitMethod::Rename(named) = &mut self.method else { return None };
        Some(Name::of(&named.take()?.keep().ok()?))
    }

    /// Gives the temporary file the target's permissions, and a hidden name in the target's folder.
    fn give_temporary_name(&self) -> io::Result<TempPath> {
        let mut builder = Builder::new();
        builder.prefix(".rsample-");
        let folder = folder(&self.target);
        if cfg!(target_os = "linux") {
            access::inherit(self.contents()?, &self.target)?;
            let descriptor = format!("/proc/self/fd/{}", self.contents()?.as_raw_fd());
            let link =
                |name: &Path| Ok(linkat(CWD, &descriptor, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
            if let Ok(linked) =
                builder.make_in(folder, |name| create_temporary(name, || link(name)))
            {
                return Ok(linked.into_temp_path());
            }
        }
        // The temporary file could not be given a name. Only Linux can do that, and only on some
        // file systems. So copy the contents to a new named file. If the target exists, only the
        // owner may read the copy until it gets the target's permissions.
        let is_private = self.target.exists();
        let mode = if is_private { 0o600 } else { 0o666 };
        let create =
            |name: &Path| File::options().write(true).create_new(true).mode(mode).open(name);
        let mut copy = builder.make_in(folder, |name| create_temporary(name, || create(name)))?;
        // On macOS, an ACL that the copy got from its folder would grant access despite the mode.
        if is_private {
            access::remove_acl(copy.as_file())?;
        }
        copy_over(self.contents()?, copy.as_file_mut())?;
        access::inherit(copy.as_file(), &self.target)?;
        Ok(copy.into_temp_path())
    }
}

fn folder(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}

/// Returns whether `error` means that the system does not allow this file to be created or renamed.
/// Writing into the existing target may still be allowed.
fn is_forbidden(error: &io::Error) -> bool {
    use ErrorKind::{CrossesDevices, PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem | ResourceBusy | CrossesDevices)
}

/// Returns the reason that no file can be renamed over `target`, worded for an error message, or
/// `None` if a rename should work. The target must exist, and its folder must allow new files.
fn rename_obstacle(target: &Path) -> io::Result<Option<&'static str>> {
    /// The mode bit of a folder, such as `/tmp`, in which a file can be replaced only by root, the
    /// file's owner or the folder's owner.
    const STICKY: u32 = 0o1000;
    let file = target.metadata()?;
    let folder = folder(target).metadata()?;
    let user = rustix::process::geteuid().as_raw();
    #[cfg(target_os = "linux")]
    if is_mount_point(target) {
        return Ok(Some("it is a mount point"));
    }
    if folder.mode() & STICKY != 0 && ![0, file.uid(), folder.uid()].contains(&user) {
        return Ok(Some("it belongs to another user and is in a sticky folder"));
    }
    #[cfg(target_os = "macos")]
    if crate::sys::macos_acl::forbids_deleting(target) {
        return Ok(Some("an access control list (ACL) forbids deleting it"));
    }
    Ok(None)
}

#[cfg(target_os = "linux")]
fn is_mount_point(path: &Path) -> bool {
    use rustix::fs::{StatxAttributes, StatxFlags, statx};
    let status = statx(CWD, path, AtFlags::empty(), StatxFlags::empty());
    status.is_ok_and(|status| status.stx_attributes.contains(StatxAttributes::MOUNT_ROOT))
}

/// Overwrites `target` with all of `contents`, and syncs it to disk.
fn copy_over(mut contents: &File, target: &mut File) -> io::Result<()> {
    let length = contents.metadata()?.len();
    // Reserve the space first, so that a full disk is found before the old contents are
    // overwritten.
    #[cfg(target_os = "linux")]
    if let Err(error @ (Errno::NOSPC | Errno::DQUOT)) =
        rustix::fs::fallocate(&*target, rustix::fs::FallocateFlags::KEEP_SIZE, 0, length)
    {
        return Err(error.into());
    }
    contents.rewind()?;
    io::copy(&mut contents, target)?;
    target.set_len(length)?;
    sync(target)
}

/// Waits until the contents of `file` are on disk.
fn sync(file: &File) -> io::Result<()> {
    match file.sync_data() {
        // On macOS, `sync_data` also asks the drive to empty its cache. Network shares and some
        // other file systems refuse that request, but they accept a plain `fsync`.
        Err(error) if cfg!(target_os = "macos") && is_unsupported(&error) => Ok(fsync(file)?),
        result => result,
    }
}

fn is_unsupported(error: &io::Error) -> bool {
    matches!(Errno::from_io_error(error), Some(Errno::NOTSUP | Errno::NOTTY | Errno::INVAL))
}
