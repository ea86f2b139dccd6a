//! Replacing a file only once its new contents are complete.
//!
//! They go to a file with no name, which vanishes however the process ends. When complete it gets a
//! temporary name, and that is at once renamed over the target. Where no rename is possible, the
//! contents are copied over the target instead.

use std::fs::{File, Permissions};
use std::io::{self, ErrorKind, Seek};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{Access, AtFlags, CWD, access, linkat};
use rustix::io::Errno;
use tempfile::{Builder, TempPath};

use super::access;
use crate::message::{Name, temporary_file_error};

pub struct PendingFile {
    /// Only a file with a temporary name is ever closed.
    contents: Option<File>,
    target: PathBuf,
    method: CommitMethod,
    /// Whether the target is also an input. A copy that failed halfway would then lose records.
    is_input: bool,
}

enum CommitMethod {
    /// With the temporary name, once there is one.
    Rename(Option<TempPath>),
    /// With the target, open for writing.
    Copy(File),
}

impl PendingFile {
    pub fn new(target: PathBuf, is_input: bool) -> io::Result<Self> {
        // A rename does not need the right to write the old file, but a read-only one should stay.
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
        let Some(obstacle) = obstacle else {
            return Ok(Self {
                contents: Some(beside?),
                target,
                method: CommitMethod::Rename(None),
                is_input,
            });
        };
        if is_input {
            return Err(io::Error::other(format!(
                "it is also an input, and cannot be replaced safely because {obstacle}; \
                 write to another file"
            )));
        }
        let method = CommitMethod::Copy(File::options().write(true).open(&target)?);
        let contents = beside.or_else(|_| tempfile::tempfile().map_err(temporary_file_error))?;
        Ok(Self { contents: Some(contents), target, method, is_input })
    }

    fn contents(&self) -> io::Result<&File> {
        self.contents.as_ref().ok_or(Errno::BADF.into())
    }

    /// Frees the descriptor, at the price of a temporary name that a crash would leave behind.
    pub fn close(&mut self) -> io::Result<()> {
        self.prepare()?;
        self.contents.take_if(|_| matches!(self.method, CommitMethod::Rename(_)));
        Ok(())
    }

    pub fn writer(&self) -> io::Result<File> {
        self.contents()?.try_clone()
    }

    pub fn sync(&self) -> io::Result<()> {
        self.contents()?.sync_data()
    }

    /// Files are committed in order of this: first a copy, which is likeliest to fail, and last an
    /// input, whose records are then safe in the other outputs.
    pub fn commit_order(&self) -> impl Ord + use<> {
        (self.is_input, matches!(self.method, CommitMethod::Rename(_)))
    }

    /// Does all that can be done without touching the target.
    pub fn prepare(&mut self) -> io::Result<()> {
        if let CommitMethod::Rename(None) = self.method {
            self.method = CommitMethod::Rename(Some(self.give_temporary_name()?));
        }
        Ok(())
    }

    pub fn commit(&mut self) -> io::Result<()> {
        let named = match &mut self.method {
            CommitMethod::Copy(target) => {
                return copy_over(self.contents.as_ref().ok_or(Errno::BADF)?, target);
            }
            CommitMethod::Rename(named) => named.take().ok_or(ErrorKind::NotFound)?,
        };
        match named.persist(&self.target) {
            // The rename must be on disk before the next one is. Not every folder can be synced.
            Ok(()) => drop(File::open(folder(&self.target)).and_then(|folder| folder.sync_all())),
            Err(failed) if is_forbidden(&failed.error) && !self.is_input => {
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

    pub fn is_input(&self) -> bool {
        self.is_input
    }

    /// Leaves the contents under their temporary name, and returns that.
    pub fn rescue(&mut self) -> Option<Name> {
        let CommitMethod::Rename(named) = &mut self.method else { return None };
        Some(Name::of(&named.take()?.keep().ok()?))
    }

    /// Gives the contents a temporary name beside the target.
    fn give_temporary_name(&self) -> io::Result<TempPath> {
        let mut builder = Builder::new();
        builder.prefix(".rsample-");
        access::inherit(self.contents()?, &self.target)?;
        let descriptor = format!("/proc/self/fd/{}", self.contents()?.as_raw_fd());
        let link = |name: &Path| Ok(linkat(CWD, &descriptor, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
        if let Ok(linked) = builder.make_in(folder(&self.target), link) {
            return Ok(linked.into_temp_path());
        }
        // Only Linux can name a nameless file, and not on every file system.
        let mode = if self.target.exists() { 0o600 } else { 0o666 };
        let mut copy =
            builder.permissions(Permissions::from_mode(mode)).tempfile_in(folder(&self.target))?;
        copy_over(self.contents()?, copy.as_file_mut())?;
        access::inherit(copy.as_file(), &self.target)?;
        Ok(copy.into_temp_path())
    }
}

fn folder(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}

fn is_forbidden(error: &io::Error) -> bool {
    use ErrorKind::{CrossesDevices, PermissionDenied, ReadOnlyFilesystem, ResourceBusy};
    matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem | ResourceBusy | CrossesDevices)
}

/// Why nothing can be renamed over `target`, which exists, in a folder that takes new files.
fn rename_obstacle(target: &Path) -> io::Result<Option<&'static str>> {
    const STICKY: u32 = 0o1000;
    let file = target.metadata()?;
    let folder = folder(target).metadata()?;
    let user = rustix::process::geteuid().as_raw();
    Ok(if is_mount_point(target) {
        Some("it is a mount point")
    } else if folder.mode() & STICKY != 0 && ![0, file.uid(), folder.uid()].contains(&user) {
        Some("it is another user's, in a sticky folder")
    } else {
        None
    })
}

#[cfg(target_os = "linux")]
fn is_mount_point(path: &Path) -> bool {
    use rustix::fs::{StatxAttributes, StatxFlags, statx};
    let status = statx(CWD, path, AtFlags::empty(), StatxFlags::empty());
    status.is_ok_and(|status| status.stx_attributes.contains(StatxAttributes::MOUNT_ROOT))
}

#[cfg(not(target_os = "linux"))]
fn is_mount_point(_: &Path) -> bool {
    false
}

fn copy_over(mut contents: &File, target: &mut File) -> io::Result<()> {
    let length = contents.metadata()?.len();
    // A full disk is better found out before the old contents are overwritten.
    #[cfg(target_os = "linux")]
    if let Err(error @ (Errno::NOSPC | Errno::DQUOT)) =
        rustix::fs::fallocate(&*target, rustix::fs::FallocateFlags::KEEP_SIZE, 0, length)
    {
        return Err(error.into());
    }
    contents.rewind()?;
    io::copy(&mut contents, target)?;
    target.set_len(length)?;
    target.sync_data()
}
