//! The limit on a sample's memory, which is `--max-memory` or else half of what is available.
//!
//! Stores ask the limit whether they may grow. When several exist at once, each gets an equal part.

use std::sync::LazyLock;

use anyhow::{Result, bail};

use crate::sys::memory;

/// The limit without `--max-memory`. Finding it means reading several system files, so that is put
/// off until a sample has grown large.
static DEFAULT: LazyLock<u64> = LazyLock::new(|| memory::available() / 2);
/// This many bytes are assumed to be within the default limit, so small runs never look it up.
const ALWAYS_AVAILABLE: usize = 1 << 20;

/// `--max-memory`, or an equal part of it.
#[derive(Clone, Copy, Debug)]
pub struct MemoryLimit {
    stated: Option<u64>,
    /// The whole limit is divided by this number.
    parts: u64,
}

impl MemoryLimit {
    pub fn new(stated: Option<u64>) -> Self {
        Self { stated, parts: 1 }
    }

    pub fn divided(self, parts: u64) -> Self {
        Self { parts: self.parts * parts, ..self }
    }

    fn whole(self) -> u64 {
        self.stated.unwrap_or_else(|| *DEFAULT)
    }

    pub fn bytes(self) -> usize {
        usize::try_from(self.whole() / self.parts).unwrap_or(usize::MAX)
    }

    pub fn allows(self, bytes: usize) -> bool {
        (self.stated.is_none() && bytes <= ALWAYS_AVAILABLE) || bytes <= self.bytes()
    }

    /// Fails if `bytes` is over the limit. `what` names the data, which cannot spill, in the message.
    pub fn require(self, bytes: usize, what: &str) -> Result<()> {
        if !self.allows(bytes) {
            bail!(
                "{what} cannot spill to disk, and needs more than the memory limit of {} bytes; \
                 raise --max-memory",
                self.whole()
            );
        }
        Ok(())
    }
}
