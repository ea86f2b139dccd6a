//! Edits a Linux access control list (ACL) so that it is safe to give to a replacement file.
//!
//! An ACL is in the form that Linux stores: a 4-byte version, and then 8-byte entries. Each entry
//! has a tag at offset 0, permission bits at offset 2, and a user or group id at offset 4.

// The tags of an ACL's entries.
const NAMED_USER: u8 = 0x02;
const OWNING_GROUP: u8 = 0x04;
const NAMED_GROUP: u8 = 0x08;
const MASK: u8 = 0x10;
const OTHERS: u8 = 0x20;

/// Narrows an ACL for a replacement file whose group differs from the old file's, so that no user
/// gains a permission. `narrow_mode` in `access` explains why this is needed.
pub fn narrow_acl(acl: &mut [u8]) {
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

/// Removes the entries for users and groups that have no id in this process's user namespace. Linux
/// gives their ids as -1, and refuses to set an ACL that has such an entry.
///
/// The entries that then apply to those users are narrowed, since a removed entry may have served
/// to deny access.
pub fn drop_unmapped(acl: &mut Vec<u8>) {
    let Some((version, entries)) = acl.split_first_chunk::<4>() else { return };
    let is_unmapped =
        |entry: &[u8; 8]| matches!(entry, [NAMED_USER | NAMED_GROUP, .., 0xff, 0xff, 0xff, 0xff]);
    let (dropped, mut kept): (Vec<_>, Vec<_>) =
        entries.as_chunks::<8>().0.iter().copied().partition(is_unmapped);
    let mask = kept.iter().find(|entry| entry[0] == MASK).map_or(0o7, |entry| entry[2]);
    for [tag, _, permissions, ..] in dropped {
        for entry in &mut kept {
            // A user may be in any group, but a member of a group already had the permissions of
            // all their other groups.
            if matches!((tag, entry[0]), (_, OTHERS) | (NAMED_USER, OWNING_GROUP | NAMED_GROUP)) {
                entry[2] &= permissions & mask;
            }
        }
    }
    *acl = [version, kept.as_flattened()].concat();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dropping_an_unmapped_entry_gives_nobody_more_permissions() {
        let acl = |unmapped: Option<(u8, u8)>, groups: u8, others: u8| {
            let entry = |tag, rights, id| [tag, 0, rights, 0, id, id, id, id];
            let mut entries = vec![
                entry(0x01, 6, 0xff),
                entry(NAMED_USER, 6, 1),
                entry(OWNING_GROUP, groups, 0xff),
                entry(NAMED_GROUP, groups, 1),
                entry(MASK, 6, 0xff),
                entry(OTHERS, others, 0xff),
            ];
            entries.extend(unmapped.map(|(tag, rights)| entry(tag, rights, 0xff)));
            entries.sort();
            [&[2, 0, 0, 0], entries.as_flattened()].concat()
        };
        for (unmapped, groups, others) in [
            (None, 6, 5),
            (Some((NAMED_USER, 7)), 6, 4),
            (Some((NAMED_USER, 4)), 4, 4),
            (Some((NAMED_USER, 0)), 0, 0),
            (Some((NAMED_GROUP, 0)), 6, 0),
        ] {
            let mut changed = acl(unmapped, 6, 5);
            drop_unmapped(&mut changed);
            assert_eq!(changed, acl(None, groups, others), "{unmapped:?}");
        }
    }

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
