//! The pieces that errors and notes are made of. Only the command-line layer prints them.

use std::path::Path;
use std::sync::Arc;
use std::{env, fmt, io};

/// The name of a file, safe to print.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name(Arc<str>);

impl Name {
    pub fn of(path: &Path) -> Self {
        Self(escape(path.as_os_str().as_encoded_bytes(), usize::MAX).into())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Something said of one line, as in `sales.csv:12: …`.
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

/// An error in how the program was called, rather than in its data.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);

/// Input as it may appear in a message: short, on one line and harmless to a terminal.
pub fn shown(bytes: &[u8]) -> String {
    escape(bytes, 60)
}

/// [`shown`], in quotes.
pub fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", shown(bytes))
}

/// A count with its noun, as in `1 row` and `2 rows`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Says which disk is at fault, since it is not one that the user named.
pub fn temporary_file_error(error: io::Error) -> io::Error {
    let folder = Name::of(&env::temp_dir());
    io::Error::other(format!(
        "cannot use a temporary file in {folder}: {error}; set TMPDIR to a folder with room"
    ))
}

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
