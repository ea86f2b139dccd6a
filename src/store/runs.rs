//! The on-disk half of an external merge sort.
//!
//! Each time that a [`Sorter`](super::Sorter) has to free memory, it appends its entries to a
//! temporary file as one sorted *run*. At the end, [`Merge`] reads all the runs together as one
//! sorted sequence.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::entry::{EncodedEntry, Fields, LONGEST_HEADER, RawFields};
use super::memory_limit::MemoryLimit;
use super::order::{SortKey, SortOrder};
use super::sorted_arena::SortedArena;

/// The runs (sorted batches of entries) that have been written to disk so far. They share one
/// temporary file, which has no name and so is removed however the process ends.
pub struct Runs {
    file: File,
    /// The byte range of each run in the file.
    extents: Vec<Range<u64>>,
    entries: u64,
}

impl Runs {
    pub fn new() -> io::Result<Self> {
        Ok(Self { file: tempfile::tempfile()?, extents: Vec::new(), entries: 0 })
    }

    pub fn add<F: Fields>(&mut self, entries: &SortedArena<F>) -> io::Result<()> {
        let extent = self.append(|out| {
            entries.try_for_each(0..entries.len(), |fields, record| {
                write(out, fields.to_raw(), record)
            })
        })?;
        self.extents.push(extent);
        self.entries += entries.len() as u64;
        Ok(())
    }

    pub fn entries(&self) -> u64 {
        self.entries
    }

    /// Merges all the runs into a single run in a new file, without the entries that `keep` rejects.
    /// The old file is closed, which frees its disk space.
    pub fn compact(
        self,
        order: SortOrder,
        memory_limit: MemoryLimit,
        mut keep: impl FnMut(RawFields) -> bool,
    ) -> io::Result<Self> {
        let mut merge = self.merge(order, memory_limit)?;
        let kept = Self::new()?;
        let mut entries = 0;
        let extent = kept.append(|out| {
            while let Some((fields, record)) = merge.next()? {
                if keep(fields) {
                    write(out, fields, record)?;
                    entries += 1;
                }
            }
            Ok(())
        })?;
        Ok(Self { extents: vec![extent], entries, ..kept })
    }

    /// Prepares to read all the entries in order. If there are too many runs to give each a read
    /// buffer within `memory_limit`, they are first merged into fewer and longer ones.
    pub fn merge(mut self, order: SortOrder, memory_limit: MemoryLimit) -> io::Result<Merge> {
        let memory = memory_limit.bytes() / 2;
        let fan_in = (memory / (32 << 10)).max(8);
        let buffer = (memory / self.extents.len().clamp(1, fan_in)).clamp(4 << 10, 256 << 10);
        while self.extents.len() > fan_in {
            // Only runs that are next to each other are merged, so that the sort stays stable.
            let longer = self.extents.chunks(fan_in).map(|extents| {
                let mut merge = Merge::new(self.file.try_clone()?, extents, order, buffer)?;
                self.append(|out| {
                    while let Some((fields, record)) = merge.next()? {
                        write(out, fields, record)?;
                    }
                    Ok(())
                })
            });
            self.extents = longer.collect::<io::Result<_>>()?;
        }
        Merge::new(self.file, &self.extents, order, buffer)
    }

    /// Lets `fill` write a run at the end of the file, and returns the run's byte range.
    fn append(
        &self,
        fill: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
    ) -> io::Result<Range<u64>> {
        let mut out = BufWriter::with_capacity(256 << 10, &self.file);
        let start = out.stream_position()?;
        fill(&mut out)?;
        Ok(start..out.stream_position()?)
    }
}

fn write(out: &mut impl Write, fields: RawFields, record: &[u8]) -> io::Result<()> {
    let mut header = [0; LONGEST_HEADER];
    let length = fields.write_header(record.len(), &mut header);
    out.write_all(&header[..length])?;
    out.write_all(record)
}

/// Reads several runs as one sorted sequence.
pub struct Merge {
    file: File,
    order: SortOrder,
    readers: Vec<RunReader>,
    /// For each unfinished run, the sort key of its current entry and the run's index. The smallest
    /// is on top.
    heads: BinaryHeap<Reverse<(SortKey, usize)>>,
    /// True once `next` has returned the entry on top of `heads`, so that the following call must
    /// advance that run first.
    started: bool,
}

impl Merge {
    fn new(
        file: File,
        extents: &[Range<u64>],
        order: SortOrder,
        buffer: usize,
    ) -> io::Result<Self> {
        let reader = |extent: &Range<u64>| RunReader {
            extent: extent.clone(),
            unread: extent.start,
            buffer: Vec::new(),
            start: 0,
            read_size: buffer,
        };
        let readers = extents.iter().map(reader).collect();
        let mut merge = Self { file, order, readers, heads: BinaryHeap::new(), started: false };
        merge.rewind()?;
        Ok(merge)
    }

    pub fn rewind(&mut self) -> io::Result<()> {
        self.heads.clear();
        self.started = false;
        for (run, reader) in self.readers.iter_mut().enumerate() {
            reader.unread = reader.extent.start;
            reader.start = reader.buffer.len();
            if reader.load(&self.file)? {
                self.heads.push(Reverse((self.order.sort_key(reader.entry().0), run)));
            }
        }
        Ok(())
    }

    pub fn next(&mut self) -> io::Result<Option<(RawFields, &[u8])>> {
        if std::mem::replace(&mut self.started, true)
            && let Some(mut head) = self.heads.peek_mut()
        {
            let Reverse((_, run)) = *head;
            let reader = &mut self.readers[run];
            reader.start += reader.encoded().size();
            if reader.load(&self.file)? {
                head.0 = (self.order.sort_key(reader.entry().0), run);
            } else {
                std::collections::binary_heap::PeekMut::pop(head);
            }
        }
        Ok(self.heads.peek().map(|&Reverse((_, run))| self.readers[run].entry()))
    }
}

/// A buffered reader of one run.
struct RunReader {
    extent: Range<u64>,
    /// The offset in the file of the first byte that has not been read into `buffer`.
    unread: u64,
    buffer: Vec<u8>,
    /// The offset in `buffer` of the current entry.
    start: usize,
    read_size: usize,
}

impl RunReader {
    fn encoded(&self) -> EncodedEntry<'_> {
        EncodedEntry(&self.buffer[self.start..])
    }

    fn entry(&self) -> (RawFields, &[u8]) {
        self.encoded().decode()
    }

    /// Brings the whole of the current entry into the buffer. Returns false at the end of the run.
    fn load(&mut self, file: &File) -> io::Result<bool> {
        if self.start == self.buffer.len() && self.unread == self.extent.end {
            return Ok(false);
        }
        self.ensure(file, LONGEST_HEADER)?;
        self.ensure(file, self.encoded().size())?;
        Ok(true)
    }

    /// Reads from `file` until the buffer holds `length` bytes, counted from the start of the
    /// current entry, or until this sorted run has no more bytes.
    fn ensure(&mut self, file: &File, length: usize) -> io::Result<()> {
        let have = self.buffer.len() - self.start;
        if have < length {
            self.buffer.drain(..std::mem::take(&mut self.start));
            let more =
                ((length.max(self.read_size) - have) as u64).min(self.extent.end - self.unread);
            self.buffer.resize(have + more as usize, 0);
            file.read_exact_at(&mut self.buffer[have..], self.unread)?;
            self.unread += more;
        }
        Ok(())
    }
}
