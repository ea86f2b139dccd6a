//! Helpers for wording errors and notes (warnings on standard error).
//!
//! Every layer uses these helpers to build its messages, but only the `cli` module prints them.
//! File names and input data can contain any bytes, so they are escaped here to keep each message
//! on one line and to keep control characters away from the terminal.

use std::path::Path;
use std::sync::Arc;
use std::{env, fmt, io};

/// The name of an input or output as messages show it, with unprintable characters escaped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name(Arc<str>);

impl Name {
    pub fn of(path: &Path) -> Self {
        Self(escape(path.as_os_str().as_encoded_bytes(), usize::MAX).into())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Formats a message about one line of this file, as in `sales.csv:12: the message`.
    #[cfg(feature = "cli")]
    pub fn at(&self, line: u64, what: impl fmt::Display) -> String {
        format!("{self}:{line}: {what}")
    }
}

impl From<&str> for Name {
    fn from(name: &str) -> Self {
        Self(name.into())
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// An error in the command line, as opposed to an error in the data. The command exits with status
/// 2.
#[cfg(feature = "cli")]
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);

/// Formats input data for a message. Unprintable characters are escaped, and text beyond 60
/// characters is replaced by `...`.
pub fn shown(bytes: &[u8]) -> String {
    escape(bytes, 60)
}

/// Formats input data for a message as [`shown`] does, and puts double quotes around it.
pub fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", shown(bytes))
}

/// Formats a count with a singular or plural noun, as in `1 row` and `2 rows`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Adds the name of the temporary folder to `error`. The user never named that folder, so a bare
/// "No space left on device" would point them at the wrong disk.
pub fn temporary_file_error(error: io::Error) -> io::Error {
    let folder = Name::of(&env::temp_dir());
    io::Error::other(format!(
        "cannot use a temporary file in {folder}: {error}; set TMPDIR to a writable folder with free space"
    ))
}

/// Escapes unprintable characters and bytes that are not UTF-8, but leaves quotes and backslashes
/// as they are. If there are more than `max_characters`, the rest are replaced by `...`.
fn escape(bytes: &[u8], max_characters: usize) -> String {
    let mut pieces = bytes.utf8_chunks().flat_map(|chunk| {
        let valid = chunk.valid().chars().map(|c| match c {
            '"' | '\'' | '\\' => c.to_string(),
            _ => c.escape_debug().to_string(),
        });
        valid.chain(chunk.invalid().iter().map(|byte| format!("\\x{byte:02x}")))
    });
    let mut text: String = pieces.by_ref().take(max_characters).collect();
    if pieces.next().is_some() {
        text.push_str("...");
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quoted_input_is_escaped_and_shortened() {
        assert_eq!(quoted("café".as_bytes()), "\"café\"");
        assert_eq!(shown(b"a\n\x1b[2J\xff"), r"a\n\u{1b}[2J\xff");
        assert_eq!(shown(&[b'x'; 1000]), "x".repeat(60) + "...");
    }
}
