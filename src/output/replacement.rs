//! Replacing a file all at once, or not at all.
//!
//! The new contents go to a file with no name, which vanishes however the process ends. Only when
//! complete does it get a temporary name, and that is at once renamed over the target.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Seek};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use rustix::fs::{Access, AtFlags, CWD, access, linkat};
use rustix::io::Errno;
use tempfile::{Builder, TempPath};

/// The file that writing to `path` should replace, with links followed. Nothing, if `path` leads
/// to a device, a FIFO or an open descriptor, which are written directly.
pub fn target(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = path.to_owned();
    for _ in 0..40 {
        let name =
            path.file_name().filter(|_| !path.as_os_str().as_encoded_bytes().ends_with(b"/"));
        let Some(name) = name else { return Ok(None) };
        let folder =
            path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        let folder = folder.canonicalize()?;
        if folder.starts_with("/proc") || folder == Path::new("/dev/fd") {
            return Ok(None);
        }
        path = folder.join(name);
        match path.symlink_metadata() {
            Ok(metadata) if metadata.is_symlink() => path = folder.join(path.read_link()?),
            Ok(metadata) => return Ok(metadata.is_file().then_some(path)),
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Some(path)),
            Err(error) => return Err(error),
        }
    }
    Err(Errno::LOOP.into())
}

pub struct Replacement {
    file: File,
    target: PathBuf,
}

impl Replacement {
    pub fn new(target: PathBuf) -> io::Result<Self> {
        // Renaming needs no leave to write the old file, but a read-only file should stay as it is.
        match access(&target, Access::WRITE_OK) {
            Ok(()) | Err(Errno::NOENT) => {}
            Err(error) => return Err(error.into()),
        }
        Ok(Self { file: tempfile::tempfile_in(folder(&target))?, target })
    }

    pub fn writer(&self) -> io::Result<File> {
        self.file.try_clone()
    }

    pub fn sync(&self) -> io::Result<()> {
        self.file.sync_data()
    }

    /// Gives the contents a temporary name beside the target.
    pub fn name(&self) -> io::Result<TempPath> {
        let mut builder = Builder::new();
        builder.prefix(".rsample-");
        self.adopt_permissions(&self.file)?;
        let descriptor = format!("/proc/self/fd/{}", self.file.as_raw_fd());
        let link = |name: &Path| Ok(linkat(CWD, &descriptor, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
        if let Ok(linked) = builder.make_in(folder(&self.target), link) {
            return Ok(linked.into_temp_path());
        }
        // Only Linux can name a nameless file, and not on every file system.
        let mut copy = builder.tempfile_in(folder(&self.target))?;
        (&self.file).rewind()?;
        io::copy(&mut &self.file, copy.as_file_mut())?;
        self.adopt_permissions(copy.as_file())?;
        copy.as_file().sync_data()?;
        Ok(copy.into_temp_path())
    }

    pub fn rename(&self, named: TempPath) -> io::Result<()> {
        Ok(named.persist(&self.target)?)
    }

    /// Gives `file` the old file's owner and mode, or the mode that a new file would get.
    fn adopt_permissions(&self, file: &File) -> io::Result<()> {
        let Ok(old) = fs::metadata(&self.target) else {
            let mask = rustix::process::umask(rustix::fs::Mode::from_raw_mode(0o077));
            rustix::process::umask(mask);
            // A file system without modes refuses, and then there is nothing to set.
            let _ =
                file.set_permissions(Permissions::from_mode(0o666 & !(mask.as_raw_mode() as u32)));
            return Ok(());
        };
        // Only root may give a file away, though its owner may set the group.
        let _ = fchown(file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(file, None, Some(old.gid())));
        if file.metadata()?.mode() != old.mode() {
            file.set_permissions(old.permissions())?;
        }
        Ok(())
    }
}

fn folder(target: &Path) -> &Path {
    target.parent().unwrap_or(target)
}
