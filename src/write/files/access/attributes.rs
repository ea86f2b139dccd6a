//! Reads a file's extended attributes, on the systems that have the calls for it.

use std::path::Path;

use rustix::fs::{getxattr, listxattr};

/// The most bytes that Linux allows in the value of an extended attribute, and in a file's list of
/// attribute names. macOS allows longer values.
const LINUX_MAX_SIZE: usize = 64 << 10;

/// Returns the name and value of each extended attribute of `path` that can be read.
pub fn read(path: &Path) -> Vec<(Vec<u8>, Vec<u8>)> {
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
