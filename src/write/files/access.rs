//! Copies the owner and permissions of a file to the new file that will replace it.
//!
//! A rename replaces the whole file, including its mode, its access control list (ACL) and its
//! other extended attributes. So the `replacement` module calls [`inherit`] first. If the file's
//! group cannot be kept, the permissions are narrowed so that nobody gains access.
//!
//! ACLs differ from one operating system to the next, so each system has its own version of the
//! `system` module.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

pub use system::remove_acl;

/// Gives `file` the owner, group, mode, ACL and other extended attributes of `old`, as far as the
/// current user is allowed to. If `old` does not exist, `file` keeps the permissions that it got
/// from the umask or from its folder's default ACL.
pub fn inherit(file: &File, old: &Path) -> io::Result<()> {
    let Ok(before) = fs::metadata(old) else { return Ok(()) };
    // Only root may change a file's owner. If that fails, try to change just the group.
    let _ = fchown(file, Some(before.uid()), Some(before.gid()))
        .or_else(|_| fchown(file, None, Some(before.gid())));
    let after = file.metadata()?;
    let kept_group = after.gid() == before.gid();

    // The temporary file may have got an ACL from its folder's default, but a replacement should
    // have only the old file's ACL.
    remove_acl(file)?;
    let wanted = if kept_group { before.mode() } else { narrow_mode(before.mode()) };
    let permissions = system::copy_acl_and_attributes(file, old, kept_group)?.unwrap_or(wanted);

    // The setuid, setgid and sticky bits (0o7000) always come from the old file.
    let mut mode = before.mode() & 0o7000 | permissions & 0o777;
    // Drop setuid and setgid, which would otherwise run the file as a different user or group.
    if !kept_group || after.uid() != before.uid() {
        mode &= !0o6000;
    }
    // Set the mode only if it differs. A file system without permissions, such as FAT, refuses to
    // set a mode, but it gives both files the same mode anyway.
    if file.metadata()?.mode() & 0o7777 != mode {
        file.set_permissions(Permissions::from_mode(mode))?;
    }
    Ok(())
}

/// Returns a safe mode for a replacement file whose group differs from the old file's.
///
/// When the group changes, some users move from the "group" permissions to the "other" permissions,
/// and some move the opposite way. So both sets are reduced to the permissions that they have in
/// common.
fn narrow_mode(mode: u32) -> u32 {
    let both = mode >> 3 & mode & 0o7;
    mode & !0o77 | both << 3 | both
}

/// Returns the name and value of each extended attribute of `path` that can be read.
#[cfg(any(target_os = "linux", target_os = "macos"))]
fn read_attributes(path: &Path) -> Vec<(Vec<u8>, Vec<u8>)> {
    use rustix::fs::{getxattr, listxattr};

    /// The most bytes that Linux allows in the value of an extended attribute, and in a file's list
    /// of attribute names. macOS allows longer values.
    const LINUX_MAX_SIZE: usize = 64 << 10;
    let mut names = vec![0; LINUX_MAX_SIZE];
    let length = listxattr(path, &mut names[..]).unwrap_or(0);
    let read = |name: &[u8]| {
        // Reading into an empty buffer returns the size of the value.
        let size = getxattr(path, name, &mut [0_u8; 0][..]).unwrap_or(0);
        let mut value = vec![0; size.max(LINUX_MAX_SIZE)];
        let length = getxattr(path, name, &mut value[..]).ok()?;
        value.truncate(length);
        Some((name.to_vec(), value))
    };
    let names = names[..length].split(|&byte| byte == 0);
    names.filter(|name| !name.is_empty()).filter_map(read).collect()
}

/// Linux stores a file's ACL as one of its extended attributes.
#[cfg(target_os = "linux")]
mod system {
    use rustix::fs::{XattrFlags, fremovexattr, fsetxattr};

    use super::*;
    use crate::write::files::linux_acl::{drop_unmapped, narrow_acl};

    /// The name of the extended attribute in which Linux stores a file's ACL.
    const ACL: &[u8] = b"system.posix_acl_access";
    /// Attributes that are valid only for a file's old contents. Writing to the file in place would
    /// clear or invalidate them, so they are not copied.
    const CLEARED: [&[u8]; 3] = [b"security.capability", b"security.ima", b"security.evm"];

    /// Removes the ACL that a new file got from its folder, if it got one.
    pub fn remove_acl(file: &File) -> io::Result<()> {
        // The error is ignored because usually there is no ACL to remove.
        let _ = fremovexattr(file, ACL);
        Ok(())
    }

    /// Copies the ACL and the other extended attributes of `old` to `file`. If there is an ACL,
    /// returns the mode that `file` must keep, because on Linux the permission bits are a part of
    /// the ACL.
    pub fn copy_acl_and_attributes(
        file: &File,
        old: &Path,
        kept_group: bool,
    ) -> io::Result<Option<u32>> {
        let mut attributes = read_attributes(old);
        attributes.retain(|(name, _)| !CLEARED.contains(&&name[..]));
        // The ACL goes last, because setting it may take away the permission to set the others.
        attributes.sort_by_key(|(name, _)| name == ACL);
        let mut has_acl = false;
        for (name, mut value) in attributes {
            if name == ACL {
                if !kept_group {
                    narrow_acl(&mut value);
                }
                drop_unmapped(&mut value);
                has_acl = true;
            }
            let result = fsetxattr(file, &name[..], &value, XattrFlags::empty());
            // Failing to copy an ACL is an error, unlike failing to copy other attributes. Without
            // the ACL, the file's whole group would get the permissions that only the users named
            // in the ACL had.
            if name.starts_with(b"system.") {
                result?;
            }
        }
        Ok(if has_acl { Some(file.metadata()?.mode()) } else { None })
    }
}

/// On macOS, an entry of an ACL allows or denies something to a named user or group. It never
/// refers to the file's own group, so it needs no narrowing when that group changes.
#[cfg(target_os = "macos")]
mod system {
    use rustix::fs::{XattrFlags, fsetxattr};

    use super::*;
    use crate::sys::macos_acl::Acl;

    /// Removes the ACL that a new file got from its folder, if it got one.
    pub fn remove_acl(file: &File) -> io::Result<()> {
        if Acl::of_file(file)?.is_some() { Acl::empty()?.apply_to(file) } else { Ok(()) }
    }

    /// Copies the ACL and the other extended attributes of `old` to `file`. Returns `None`, because
    /// on macOS the ACL has no effect on the mode.
    pub fn copy_acl_and_attributes(file: &File, old: &Path, _: bool) -> io::Result<Option<u32>> {
        for (name, value) in read_attributes(old) {
            let _ = fsetxattr(file, &name[..], &value, XattrFlags::empty());
        }
        // Failing to copy the ACL is an error, because a user whom it denies could then gain
        // access.
        if let Some(acl) = Acl::of_path(old)? {
            acl.apply_to(file)?;
        }
        Ok(None)
    }
}

/// On other systems, such as the BSDs, rsample cannot read ACLs. The old file's mode may give more
/// access than its ACL did, so the replacement is made private to its owner.
#[cfg(not(any(target_os = "linux", target_os = "macos")))]
mod system {
    use super::*;

    /// Does nothing. On these systems, the private mode normally also limits the ACL that a new
    /// file got from its folder.
    pub fn remove_acl(_: &File) -> io::Result<()> {
        Ok(())
    }

    /// Copies nothing, and returns the mode that the replacement of `old` must have instead.
    pub fn copy_acl_and_attributes(_: &File, old: &Path, _: bool) -> io::Result<Option<u32>> {
        Ok(Some(old.metadata()?.mode() & 0o700))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrowed_mode_gives_nobody_more_permissions() {
        assert_eq!([0o660, 0o664, 0o606, 0o1775].map(narrow_mode), [0o600, 0o644, 0o600, 0o1755]);
    }
}
