//! Copies the owner and permissions of a file to the new file that will replace it.
//!
//! A rename replaces the whole file, including its mode, its access control list (ACL) and its
//! other extended attributes. So the `replacement` module calls [`inherit`] first. If the file's
//! group cannot be kept, the permissions are narrowed so that nobody gains access.
//!
//! ACLs differ from one operating system to the next, so each system has its own version of the
//! `system` module.

#[cfg(any(target_os = "linux", target_os = "macos"))]
mod attributes;
#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(target_os = "macos", path = "macos.rs")]
#[cfg_attr(not(any(target_os = "linux", target_os = "macos")), path = "other.rs")]
mod system;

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_narrowed_mode_gives_nobody_more_permissions() {
        assert_eq!([0o660, 0o664, 0o606, 0o1775].map(narrow_mode), [0o600, 0o644, 0o600, 0o1755]);
    }
}
