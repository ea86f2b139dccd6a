//! Sorted runs on disk, and merging them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use super::arranged::Arranged;
use super::entry::{Entry, LONGEST_HEADER, Packed};
use super::memory_limit::MemoryLimit;
use super::order::{Order, SortKey};

/// All runs share one private file. It has no name, so it cannot outlive the process.
pub struct Runs {
    file: File,
    extents: Vec<Range<u64>>,
    entries: u64,
}

impl Runs {
    pub fn new() -> io::Result<Self> {
        Ok(Self { file: tempfile::tempfile()?, extents: Vec::new(), entries: 0 })
    }

    pub fn add(&mut self, entries: &Arranged) -> io::Result<()> {
        let extent =
            self.append(|out| entries.try_for_each(0..entries.len(), |entry| write(out, entry)))?;
        self.extents.push(extent);
        self.entries += entries.len() as u64;
        Ok(())
    }

    pub fn entries(&self) -> u64 {
        self.entries
    }

    /// One run of the entries to `keep`, in a new file. The old one's space is given back.
    pub fn compact(
        self,
        order: Order,
        memory_limit: MemoryLimit,
        mut keep: impl FnMut(&Entry<'_>) -> bool,
    ) -> io::Result<Self> {
        let mut merge = self.merge(order, memory_limit)?;
        let kept = Self::new()?;
        let mut entries = 0;
        let extent = kept.append(|out| {
            while let Some(entry) = merge.next()? {
                if keep(&entry) {
                    write(out, entry)?;
                    entries += 1;
                }
            }
            Ok(())
        })?;
        Ok(Self { extents: vec![extent], entries, ..kept })
    }

    pub fn merge(mut self, order: Order, memory_limit: MemoryLimit) -> io::Result<Merge> {
        let memory = memory_limit.bytes() / 2;
        let fan_in = (memory / (32 << 10)).max(8);
        let buffer = (memory / self.extents.len().clamp(1, fan_in)).clamp(4 << 10, 256 << 10);
        while self.extents.len() > fan_in {
            // Merging neighbours keeps equal entries in their order.
            let longer = self.extents.chunks(fan_in).map(|extents| {
                let mut merge = Merge::new(self.file.try_clone()?, extents, order, buffer)?;
                self.append(|out| {
                    while let Some(entry) = merge.next()? {
                        write(out, entry)?;
                    }
                    Ok(())
                })
            });
            self.extents = longer.collect::<io::Result<_>>()?;
        }
        Merge::new(self.file, &self.extents, order, buffer)
    }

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

fn write(out: &mut impl Write, entry: Entry<'_>) -> io::Result<()> {
    let mut header = [0; LONGEST_HEADER];
    let length = entry.write_header(&mut header);
    out.write_all(&header[..length])?;
    out.write_all(entry.record)
}

pub struct Merge {
    file: File,
    order: Order,
    readers: Vec<RunReader>,
    /// The key of each run's next entry, and the run's index.
    heads: BinaryHeap<Reverse<(SortKey, usize)>>,
    /// Whether the least head has been handed out already.
    started: bool,
}

impl Merge {
    fn new(file: File, extents: &[Range<u64>], order: Order, buffer: usize) -> io::Result<Self> {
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
                self.heads.push(Reverse((self.order.sort_key(&reader.entry()), run)));
            }
        }
        Ok(())
    }

    pub fn next(&mut self) -> io::Result<Option<Entry<'_>>> {
        if std::mem::replace(&mut self.started, true)
            && let Some(mut head) = self.heads.peek_mut()
        {
            let Reverse((_, run)) = *head;
            let reader = &mut self.readers[run];
            reader.start += reader.packed().size();
            if reader.load(&self.file)? {
                head.0 = (self.order.sort_key(&reader.entry()), run);
            } else {
                std::collections::binary_heap::PeekMut::pop(head);
            }
        }
        Ok(self.heads.peek().map(|&Reverse((_, run))| self.readers[run].entry()))
    }
}

struct RunReader {
    extent: Range<u64>,
    /// The offset in the file of what is to follow `buffer`.
    unread: u64,
    buffer: Vec<u8>,
    /// The offset in `buffer` of the current entry.
    start: usize,
    read_size: usize,
}

impl RunReader {
    fn packed(&self) -> Packed<'_> {
        Packed(&self.buffer[self.start..])
    }

    fn entry(&self) -> Entry<'_> {
        self.packed().unpack()
    }

    /// Brings the whole of the current entry into the buffer. Returns false at the end of the run.
    fn load(&mut self, file: &File) -> io::Result<bool> {
        if self.start == self.buffer.len() && self.unread == self.extent.end {
            return Ok(false);
        }
        self.ensure(file, LONGEST_HEADER)?;
        self.ensure(file, self.packed().size())?;
        Ok(true)
    }

    /// Reads until there are `length` bytes from the current entry on, or the run is over.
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
