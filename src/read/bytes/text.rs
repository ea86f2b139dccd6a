//! [`Text`], an opened input whose bytes are ready to be split into records.
//!
//! The `Opener` produces one for each input. Detection peeks at its first bytes, and the read loop
//! then consumes the whole of it.

use std::io;
use std::sync::Arc;

use super::compression::Compression;
use super::encoding::Charset;
use super::lookahead::Lookahead;
use super::region::Region;
use crate::message::Name;

/// One opened input, which is decompressed and decoded as it is read.
pub struct Text {
    /// The name that messages use for this input.
    pub name: Name,
    /// The path exactly as the user gave it, or `-` for standard input. This is the value of the
    /// `@file` column.
    pub path: Arc<[u8]>,
    pub bytes: Lookahead,
    pub wrapping: Wrapping,
    /// Whether the input is read as a pipe, so that a read may have to wait for a writer. This is
    /// false for an ordinary file on disk, even a compressed one.
    pub is_live: bool,
    /// The part of a regular file that holds the text. This is `None` for a pipe, and for a file
    /// that has to be decompressed or decoded.
    pub(super) region: Option<Region>,
}

/// The compression and the text encoding that were removed from an input to get its text.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wrapping {
    /// The outermost compression format, if the input was compressed.
    pub compression: Option<Compression>,
    pub charset: Charset,
}

impl Text {
    /// Returns an in-memory input that holds only `bytes`, under this input's name. When a pipe is
    /// slow, layout detection uses this to pass the first records on for sampling while it waits
    /// for more of the input.
    pub fn excerpt(&self, bytes: Vec<u8>) -> Self {
        let bytes = Lookahead::new(io::Cursor::new(bytes));
        Self { name: self.name.clone(), path: Arc::clone(&self.path), bytes, region: None, ..*self }
    }

    /// Returns the part of the file that has not been consumed yet, which several threads can read
    /// at once. Returns `None` if the text can only be read in order.
    pub fn region(&self) -> Option<Region> {
        self.region.as_ref().map(|region| region.skipping(self.bytes.consumed()))
    }
}
