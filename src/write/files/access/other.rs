//! The fallback for systems such as the BSDs, whose access control lists (ACLs) rsample cannot read.
//!
//! The old file's mode may give more access than its ACL did, so it is not safe to copy the mode
//! alone. The replacement is therefore made private to its owner.

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// Does nothing. On these systems, the private mode normally also limits the ACL that a new file
/// got from its folder.
pub fn remove_acl(_: &File) -> io::Result<()> {
    Ok(())
}

/// Copies nothing, and returns the mode that the replacement of `old` must have instead.
pub fn copy_acl_and_attributes(_: &File, old: &Path, _: bool) -> io::Result<Option<u32>> {
    Ok(Some(old.metadata()?.mode() & 0o700))
}
