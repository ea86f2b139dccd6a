//! Reads and writes the access control lists (ACLs) of macOS, as its `acl(3)` page describes.
//!
//! The functions are declared here because `libc` and `rustix` lack them. The `exacl` crate has
//! them, but it takes only paths, which could come to name another file, and it cannot be linked
//! for macOS from Linux. `fcopyfile` is no substitute, because it leaves out the entries that the
//! source inherited from a folder.
#![allow(unsafe_code)]

use std::ffi::{CString, c_char, c_int, c_uint, c_void};
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;
use std::ptr::NonNull;

use rustix::fs::{Access, access};
use rustix::io::Errno;

/// The only type of ACL that macOS has, from `<sys/acl.h>`.
const ACL_TYPE_EXTENDED: c_uint = 0x100;
/// Asks `access` whether a file may be deleted. This is `_DELETE_OK` in `<sys/unistd.h>`.
const DELETE_OK: Access = Access::from_bits_retain(1 << 12);

unsafe extern "C" {
    fn acl_init(count: c_int) -> *mut c_void;
    fn acl_get_file(path: *const c_char, kind: c_uint) -> *mut c_void;
    fn acl_get_fd_np(descriptor: c_int, kind: c_uint) -> *mut c_void;
    fn acl_set_fd_np(descriptor: c_int, acl: *mut c_void, kind: c_uint) -> c_int;
    fn acl_free(acl: *mut c_void) -> c_int;
}

/// An ACL in memory that the C library allocated. This value owns the memory.
pub struct Acl(NonNull<c_void>);

impl Acl {
    /// Returns an ACL with no entries, which leaves every decision to the file's mode.
    pub fn empty() -> io::Result<Self> {
        // SAFETY: `acl_init` takes no pointers, and returns a new ACL or null.
        NonNull::new(unsafe { acl_init(0) }).map(Self).ok_or_else(io::Error::last_os_error)
    }

    /// Returns the ACL of the file at `path`, or `None` if it has no ACL.
    pub fn of_path(path: &Path) -> io::Result<Option<Self>> {
        let path = CString::new(path.as_os_str().as_encoded_bytes())?;
        // SAFETY: `path` is a C string that outlives the call, which returns a new ACL or null.
        Self::from_result(unsafe { acl_get_file(path.as_ptr(), ACL_TYPE_EXTENDED) })
    }

    /// Returns the ACL of an open file, or `None` if it has no ACL.
    pub fn of_file(file: &File) -> io::Result<Option<Self>> {
        // SAFETY: `file` keeps the descriptor open, and the call returns a new ACL or null.
        Self::from_result(unsafe { acl_get_fd_np(file.as_raw_fd(), ACL_TYPE_EXTENDED) })
    }

    /// Takes ownership of what a call that reads an ACL has just returned.
    fn from_result(acl: *mut c_void) -> io::Result<Option<Self>> {
        if let Some(acl) = NonNull::new(acl) {
            return Ok(Some(Self(acl)));
        }
        let error = io::Error::last_os_error();
        // `ENOENT` means that the file has no ACL, and the others that its file system has none.
        match error.raw_os_error() {
            Some(libc::ENOENT | libc::ENOTSUP | libc::EOPNOTSUPP) => Ok(None),
            _ => Err(error),
        }
    }

    /// Replaces the whole ACL of `file` with this one.
    pub fn apply_to(&self, file: &File) -> io::Result<()> {
        // SAFETY: `self.0` is a live ACL, which the call only reads, and the descriptor is open.
        match unsafe { acl_set_fd_np(file.as_raw_fd(), self.0.as_ptr(), ACL_TYPE_EXTENDED) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

impl Drop for Acl {
    fn drop(&mut self) {
        // SAFETY: The C library allocated `self.0`, and nothing else uses it or frees it.
        unsafe { acl_free(self.0.as_ptr()) };
    }
}

/// Returns whether the current user may not delete the file at `path`, and so may not rename
/// another file over it. An ACL can forbid that for a file that may still be written.
pub fn forbids_deleting(path: &Path) -> bool {
    access(path, DELETE_OK) == Err(Errno::ACCESS)
}
