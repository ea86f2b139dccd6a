//! Reading sorted entries, wherever they are.

use anyhow::Result;

use super::arranged::Arranged;
use super::entry::Entry;
use super::runs::Merge;
use crate::message::temporary_file_error;

pub struct Sorted(Storage);

enum Storage {
    /// With the place of the next entry.
    Memory(Arranged, usize),
    Disk(Merge),
}

impl From<Arranged> for Sorted {
    fn from(arranged: Arranged) -> Self {
        Self(Storage::Memory(arranged, 0))
    }
}

impl From<Merge> for Sorted {
    fn from(merge: Merge) -> Self {
        Self(Storage::Disk(merge))
    }
}

impl Sorted {
    pub fn next(&mut self) -> Result<Option<Entry<'_>>> {
        match &mut self.0 {
            Storage::Memory(arranged, next) => {
                let entry = arranged.entries(*next..arranged.len()).next();
                *next += usize::from(entry.is_some());
                Ok(entry)
            }
            Storage::Disk(merge) => Ok(merge.next().map_err(temporary_file_error)?),
        }
    }

    /// Visits up to `most` entries, more quickly than [`next`](Self::next) would.
    pub fn try_for_next(
        &mut self,
        most: u64,
        mut visit: impl FnMut(Entry<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        if let Storage::Memory(arranged, next) = &mut self.0 {
            let start = *next;
            *next += most.min((arranged.len() - start) as u64) as usize;
            return arranged.try_for_each(start..*next, visit);
        }
        for _ in 0..most {
            let Some(entry) = self.next()? else { break };
            visit(entry)?;
        }
        Ok(())
    }

    /// Visits all the entries, and goes back to the first.
    pub fn try_for_each(
        &mut self,
        visit: impl FnMut(Entry<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        self.try_for_next(u64::MAX, visit)?;
        match &mut self.0 {
            Storage::Memory(_, next) => *next = 0,
            Storage::Disk(merge) => merge.rewind().map_err(temporary_file_error)?,
        }
        Ok(())
    }

    /// All the entries at once, unless they were spilled.
    pub fn in_memory(&mut self) -> Option<&mut Arranged> {
        let Storage::Memory(arranged, _) = &mut self.0 else { return None };
        Some(arranged)
    }
}
