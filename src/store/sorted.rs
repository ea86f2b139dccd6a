//! The result of a [`Sorter`](super::Sorter): entries in order, whether in memory or on disk.

use anyhow::Result;

use super::entry::Fields;
use super::runs::Merge;
use super::sorted_arena::SortedArena;
use crate::message::temporary_file_error;

/// A cursor over sorted entries.
pub enum Sorted<F> {
    /// The entries, and the index of the next one to be read.
    Memory(SortedArena<F>, usize),
    Disk(Merge),
}

impl<F: Fields> Sorted<F> {
    pub fn next(&mut self) -> Result<Option<(F, &[u8])>> {
        match self {
            Self::Memory(arena, next) => {
                let entry = arena.entries(*next..arena.len()).next();
                *next += usize::from(entry.is_some());
                Ok(entry)
            }
            Self::Disk(merge) => {
                let entry = merge.next().map_err(temporary_file_error)?;
                Ok(entry.map(|(raw, record)| (F::from_raw(raw), record)))
            }
        }
    }

    /// Visits the next `most` entries, or as many as are left. This is faster than calling
    /// [`next`](Self::next) in a loop.
    pub fn try_for_next(
        &mut self,
        most: u64,
        mut visit: impl FnMut(F, &[u8]) -> Result<()> + Send,
    ) -> Result<()> {
        if let Self::Memory(arena, next) = self {
            let start = *next;
            *next += most.min((arena.len() - start) as u64) as usize;
            return arena.try_for_each(start..*next, visit);
        }
        for _ in 0..most {
            let Some((fields, record)) = self.next()? else { break };
            visit(fields, record)?;
        }
        Ok(())
    }

    /// Visits all the remaining entries, and then moves the cursor back to the first entry.
    pub fn try_for_each(&mut self, visit: impl FnMut(F, &[u8]) -> Result<()> + Send) -> Result<()> {
        self.try_for_next(u64::MAX, visit)?;
        match self {
            Self::Memory(_, next) => *next = 0,
            Self::Disk(merge) => merge.rewind().map_err(temporary_file_error)?,
        }
        Ok(())
    }

    /// Gives random access to the entries. Returns `None` if they are in a temporary file.
    pub fn in_memory(&mut self) -> Option<&mut SortedArena<F>> {
        let Self::Memory(arena, _) = self else { return None };
        Some(arena)
    }
}
