//! The limit on a sample's memory, which is `--max-memory` or else half of what is available.
//!
//! Code that holds records checks the limit before it uses more memory. When several collections of
//! records exist at once, each gets an equal part of the limit.

use std::sync::LazyLock;

use anyhow::{Result, bail};

use crate::sys::memory;

/// The limit without `--max-memory`: half of the available memory. Finding that means reading
/// several system files, so it is put off until a sample has grown large.
static DEFAULT: LazyLock<u64> = LazyLock::new(|| memory::available() / 2);
/// Without `--max-memory`, this many bytes are always allowed, so that small runs never have to
/// look up how much memory is available.
const ALWAYS_AVAILABLE: usize = 1 << 20;

/// `--max-memory`, or an equal part of it.
#[derive(Clone, Copy, Debug)]
pub struct MemoryLimit {
    stated: Option<u64>,
    /// The number of equal parts into which the whole limit is divided. This value allows one of
    /// them.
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

    /// Fails if `bytes` is over the limit. Use this for data that cannot be moved to a temporary
    /// file. `what` names that data in the error message, such as "the table of keys".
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
