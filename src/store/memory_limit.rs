//! The memory that a sample may take.

use std::sync::LazyLock;

use anyhow::{Result, bail};

use crate::sys::memory;

/// Read only when a sample has grown large, which keeps start-up quick.
static DEFAULT: LazyLock<u64> = LazyLock::new(|| memory::available() / 2);
/// So little always fits the default.
const TRIFLE: usize = 1 << 20;

/// `--max-memory`, or an equal part of it.
#[derive(Clone, Copy, Debug)]
pub struct MemoryLimit {
    stated: Option<u64>,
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
        (self.stated.is_none() && bytes <= TRIFLE) || bytes <= self.bytes()
    }

    /// Fails if `bytes`, which `what` must keep in memory, are too many.
    pub fn require(self, bytes: usize, what: &str) -> Result<()> {
        if !self.allows(bytes) {
            bail!(
                "{what} cannot spill to disk, and {} bytes of memory are not enough; \
                 raise --max-memory",
                self.whole()
            );
        }
        Ok(())
    }
}
