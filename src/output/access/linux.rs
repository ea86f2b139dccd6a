//! Copies a file's access control list (ACL) on Linux, which stores it as an extended attribute.

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::fs::{XattrFlags, fremovexattr, fsetxattr};

use super::attributes;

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

/// Copies the ACL and the other extended attributes of `old` to `file`. If there is an ACL, returns
/// the mode that `file` must keep, because on Linux the permission bits are a part of the ACL.
pub fn copy_acl_and_attributes(
    file: &File,
    old: &Path,
    kept_group: bool,
) -> io::Result<Option<u32>> {
    let mut attributes = attributes::read(old);
    attributes.retain(|(name, _)| !CLEARED.contains(&&name[..]));
    // The ACL goes last, because setting it may take away the permission to set the others.
    attributes.sort_by_key(|(name, _)| name == ACL);
    let mut has_acl = false;
    for (name, mut value) in attributes {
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
    Ok(if has_acl { Some(file.metadata()?.mode()) } else { None })
}

/// Narrows an ACL for a replacement file whose group differs from the old file's, so that no user
/// gains a permission. [`super::narrow_mode`] explains why this is needed.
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
    fn a_narrowed_acl_gives_nobody_more_permissions() {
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
