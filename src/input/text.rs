//! An opened input.

use std::io;
use std::sync::Arc;

use super::compression::Compression;
use super::encoding::Charset;
use super::lookahead::Lookahead;
use super::region::Region;
use crate::message::Name;

/// One input, opened and unwrapped.
pub struct Text {
    pub name: Name,
    /// The name as it was given, which for standard input is `-`.
    pub path: Arc<[u8]>,
    pub bytes: Lookahead,
    pub wrapping: Wrapping,
    /// Whether its bytes may be long in coming, as those of a regular file never are.
    pub is_live: bool,
    /// Where the text lies, if it is stored as it is in a regular file.
    pub(super) region: Option<Region>,
}

/// What was taken off an input to reach its text.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wrapping {
    pub compression: Option<Compression>,
    pub charset: Charset,
}

impl Text {
    /// Some of this input's text, as an input of its own.
    pub fn excerpt(&self, bytes: Vec<u8>) -> Self {
        let bytes = Lookahead::new(io::Cursor::new(bytes));
        Self { name: self.name.clone(), path: Arc::clone(&self.path), bytes, region: None, ..*self }
    }

    /// The part not yet consumed, if it can be read at any offset.
    pub fn region(&self) -> Option<Region> {
        self.region.as_ref().map(|region| region.skipping(self.bytes.consumed()))
    }
}
