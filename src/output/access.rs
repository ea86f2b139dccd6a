//! Giving a new file the access of the one that it replaces, and never more.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, getxattr, listxattr};

const ACL: &[u8] = b"system.posix_acl_access";
/// The most that Linux allows for a list of attributes, and for one's value.
const MAX_ATTRIBUTE_SIZE: usize = 64 << 10;

/// Gives `file` the owner, group, mode, ACL and other extended attributes of `old`, as far as this
/// user may. If there is no `old`, `file` keeps what the umask or its folder's default ACL gave it.
pub fn inherit(file: &File, old: &Path) -> io::Result<()> {
    let Ok(before) = fs::metadata(old) else { return Ok(()) };
    // Only root may give a file away, though its owner may set the group.
    let _ = fchown(file, Some(before.uid()), Some(before.gid()))
        .or_else(|_| fchown(file, None, Some(before.gid())));
    let after = file.metadata()?;
    let kept_group = after.gid() == before.gid();

    // The folder's default ACL is for new files. There is none to remove on most.
    let _ = fremovexattr(file, ACL);
    let mut has_acl = false;
    for (name, mut value) in attributes(old) {
        if name == ACL && !kept_group {
            narrow_acl(&mut value);
        }
        has_acl |= name == ACL;
        let result = fsetxattr(file, &name[..], &value, XattrFlags::empty());
        // Without its ACL, the file's group would get what only the named users had.
        if name.starts_with(b"system.") {
            result?;
        }
    }

    // An ACL has set the permission bits already.
    let mut mode = before.mode() & 0o7000
        | if has_acl { file.metadata()?.mode() } else { before.mode() } & 0o777;
    if !kept_group && !has_acl {
        mode = narrow_mode(mode);
    }
    if !kept_group || after.uid() != before.uid() {
        mode &= !0o6000;
    }
    // A file system without modes refuses to set any, but then they are the same already.
    if file.metadata()?.mode() & 0o7777 != mode {
        file.set_permissions(Permissions::from_mode(mode))?;
    }
    Ok(())
}

/// The extended attributes that can be read, less those that writing to a file would clear. The ACL
/// is last, since it may take away the right to set the others.
fn attributes(path: &Path) -> Vec<(Vec<u8>, Vec<u8>)> {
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

/// Under another group, some users move into the group's class and some out of it. So each of the two
/// classes keeps only what both had.
fn narrow_mode(mode: u32) -> u32 {
    let both = mode >> 3 & mode & 0o7;
    mode & !0o77 | both << 3 | both
}

/// As [`narrow_mode`], for an ACL as Linux stores it: a version, then entries of a tag, the
/// permissions and an id.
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
