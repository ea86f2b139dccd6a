//! Copies a file's access control list (ACL) on macOS, where it is not an extended attribute.
//!
//! An entry of such an ACL allows or denies something to a named user or group. It never refers to
//! the file's own group, so it needs no narrowing when that group changes.

use std::fs::File;
use std::io;
use std::path::Path;

use rustix::fs::{XattrFlags, fsetxattr};

use super::attributes;
use crate::sys::macos_acl::Acl;

/// Removes the ACL that a new file got from its folder, if it got one.
pub fn remove_acl(file: &File) -> io::Result<()> {
    if Acl::of_file(file)?.is_some() { Acl::empty()?.apply_to(file) } else { Ok(()) }
}

/// Copies the ACL and the other extended attributes of `old` to `file`. Returns `None`, because on
/// macOS the ACL has no effect on the mode.
pub fn copy_acl_and_attributes(file: &File, old: &Path, _: bool) -> io::Result<Option<u32>> {
    for (name, value) in attributes::read(old) {
        let _ = fsetxattr(file, &name[..], &value, XattrFlags::empty());
    }
    // Failing to copy the ACL is an error, because a user whom it denies could then gain access.
    if let Some(acl) = Acl::of_path(old)? {
        acl.apply_to(file)?;
    }
    Ok(None)
}
