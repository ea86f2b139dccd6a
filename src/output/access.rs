//! Copies the owner and permissions of a file to the new file that will replace it.
//!
//! A rename replaces the whole file, including its mode, its access control list (ACL) and its
//! other extended attributes. So the `replacement` module calls [`inherit`] first. If the file's
//! group cannot be kept, the permissions are narrowed so that nobody gains access.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, getxattr, listxattr};

/// The name of the extended attribute in which Linux stores a file's ACL.
const ACL: &[u8] = b"system.posix_acl_access";
/// The most bytes that Linux allows in the value of an extended attribute, and in a file's list of
/// attribute names.
const MAX_ATTRIBUTE_SIZE: usize = 64 << 10;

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
    // have only the old file's ACL. The error is ignored because usually there is no ACL to remove.
    let _ = fremovexattr(file, ACL);
    let mut has_acl = false;
    for (name, mut value) in attributes(old) {
        if name == ACL && !kept_group {
            narrow_acl(&mut value);
        }
        has_acl |= name == ACL;
        let result = fsetxattr(file, &name[..], &value, XattrFlags::empty());
        // Failing to copy an access control list (ACL) is an error, unlike failing to copy other
        // attributes. Without the ACL, the file's whole group would get the permissions that only
        // the users named in the ACL had.
        if name.starts_with(b"system.") {
            result?;
        }
    }

    // Take the setuid, setgid and sticky bits (0o7000) from the old file. Take the permission bits
    // (0o777) from it too, unless copying the ACL has set them already.
    let mut mode = before.mode() & 0o7000
        | if has_acl { file.metadata()?.mode() } else { before.mode() } & 0o777;
    if !kept_group && !has_acl {
        mode = narrow_mode(mode);
    }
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

/// Returns the name and value of each extended attribute of `path` that should be copied and can be
/// read. The ACL is last, because setting it may take away the permission to set the others.
fn attributes(path: &Path) -> Vec<(Vec<u8>, Vec<u8>)> {
    /// Attributes that are valid only for a file's old contents. Writing to the file in place would
    /// clear or invalidate them, so they are not copied.
    const CLEARED: [&[u8]; 3] = [b"security.capability", b"security.ima", b"security.evm"];
    let mut names = vec![0; MAX_ATTRIBUTE_SIZE];
    let length = listxattr(path, &mut names[..]).unwrap_or(0);
    let read = |name: &[u8]| {
        let mut value = vec![0; MAX_ATTRIBUTE_SIZE];
        let length = getxattr(path, name, &mut value[..]).ok()?;
        value.truncate(length);
        Some((name.to_vec(), value))
    };
    let names = names[..length].split(|&byte| byte == 0);
    let mut found: Vec<_> =
        names.filter(|name| !name.is_empty() && !CLEARED.contains(name)).filter_map(read).collect();
    found.sort_by_key(|(name, _)| name == ACL);
    found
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

/// Narrows an ACL for a replacement file whose group differs from the old file's, so that no user
/// gains a permission. [`narrow_mode`] explains why this is needed.
///
/// `acl` is in the form that Linux stores: a 4-byte version, and then 8-byte entries. Each entry
/// has a tag at offset 0, permission bits at offset 2, and a user or group id at offset 4.
fn narrow_acl(acl: &mut [u8]) {
    const OWNING_GROUP: u8 = 0x04;
    const NAMED_GROUP: u8 = 0x08;
    const MASK: u8 = 0x10;
    const OTHERS: u8 = 0x20;
    let entries = acl.get_mut(4..).unwrap_or_default().as_chunks_mut::<8>().0;
    let common = |tags: &[u8]| {
        entries.iter().filter(|e| tags.contains(&e[0])).fold(0o7, |all, e| all & e[2])
    };
    let group = common(&[OWNING_GROUP, NAMED_GROUP, OTHERS]);
    let others = common(&[OWNING_GROUP, MASK, OTHERS]);
    for entry in entries {
        match entry[0] {
            OWNING_GROUP => entry[2] = group,
            OTHERS => entry[2] = others,
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_change_of_group_gives_nobody_more_permissions() {
        assert_eq!([0o660, 0o664, 0o606, 0o1775].map(narrow_mode), [0o600, 0o644, 0o600, 0o1755]);
        let acl = |group, others| {
            let entries = [(0x01, 6), (0x02, 6), (0x04, group), (0x10, 6), (0x20, others)];
            [
                &[2, 0, 0, 0][..],
                entries.map(|(tag, rights)| [tag, 0, rights, 0, 0, 0, 0, 0]).as_flattened(),
            ]
            .concat()
        };
        for (before, after) in [(acl(6, 4), acl(4, 4)), (acl(0, 4), acl(0, 0))] {
            let mut narrowed = before;
            narrow_acl(&mut narrowed);
            assert_eq!(narrowed, after);
        }
    }
}
