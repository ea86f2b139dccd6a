//! The third step of the read loop: joins chunks, which are cut at arbitrary bytes, into whole,
//! numbered records.
//!
//! Stitching handles one chunk at a time, in input order, while other threads may be waiting, so it
//! does as little as possible. Each thread has already split its [`Chunk`] from a guess of where
//! the first record starts. The [`Stitcher`] completes the record that the previous chunk left
//! unfinished, which shows whether that guess was right, and splits the chunk again only if not.

use std::mem;
use std::sync::Arc;

use super::comments::{CommentSaver, SecondHeaderCheck};
use crate::read::bytes::Ending;
use crate::read::columns::Header;
use crate::read::detect::is_total;
use crate::read::framing::{
    Batch, EmptyRows, Index, MoreInput, Position, RowInfo, Scanner, Splitter,
};
use crate::read::syntax::{Fault, Problem};
use crate::sys::memory;

/// For a record of at least this many bytes, the read loop checks that there is enough free memory
/// before it grows or copies the record.
const LONG_RECORD: usize = 4 << 20;

/// The records that end in one chunk, in three consecutive groups: `seam`, `body` and `last`. Each
/// thread reuses one `Chunk`.
#[derive(Default)]
pub struct Chunk {
    /// The records that began in an earlier chunk, and so span the boundary (the seam).
    seam: CopiedRun,
    /// The records that lie wholly inside the chunk. They are indexed in place, without copying.
    body: IndexedRun,
    /// The offset in the chunk at which `body` starts, if any record starts in the chunk. This is
    /// only a guess until `Stitcher::stitch` has found where the previous chunk's last record ends.
    body_start: Option<usize>,
    /// The records that are known to be complete only because the input ends, such as a last line
    /// with no line end.
    last: CopiedRun,
}

/// The byte positions (`index`) of some consecutive records, with the record number and line number
/// of the first of them.
#[derive(Default)]
struct IndexedRun {
    index: Index,
    first: Position,
}

/// A run of records whose bytes had to be copied, because they are not all in the current chunk.
#[derive(Default)]
struct CopiedRun {
    text: Vec<u8>,
    run: IndexedRun,
}

impl Chunk {
    /// Splits `bytes` into records from a guess of where the first one starts, so that the thread
    /// does not have to wait for the earlier chunks.
    pub fn prepare(&mut self, bytes: &[u8], splitter: &Splitter) {
        for copied_run in [&mut self.seam, &mut self.last] {
            copied_run.run.index.clear();
            copied_run.text.clear();
            // Give back all but 1 MiB of the memory that a very long record may have needed.
            copied_run.text.shrink_to(1 << 20);
        }
        self.body_start = splitter.guess_start(bytes);
        if let Some(start) = self.body_start {
            splitter.split(&bytes[start..], &mut self.body.index);
        }
    }

    /// Returns the chunk's records, in input order, as up to three batches that are not empty. Call
    /// this only after `Stitcher::stitch` has joined the chunk to the previous one and numbered its
    /// records.
    pub fn batches<'a>(&'a self, bytes: &'a [u8], splitter: &'a Splitter) -> Vec<Batch<'a>> {
        let Splitter { ref dialect, isa, .. } = *splitter;
        let body = self.body_start.map(|start| (&bytes[start..], &self.body));
        let [seam, last] = [&self.seam, &self.last]
            .map(|copied_run| Some((&copied_run.text[..], &copied_run.run)));
        let runs = [seam, body, last].into_iter().flatten();
        runs.filter(|(_, run)| run.index.records > 0)
            .map(|(text, run)| Batch { text, index: &run.index, dialect, first: run.first, isa })
            .collect()
    }
}

/// The state that is carried from each chunk to the next: the unfinished record and the running
/// counts.
pub struct Stitcher {
    splitter: Splitter,
    /// The bytes of the record that the chunks so far have left unfinished.
    carry: Vec<u8>,
    /// The scanner's state at the end of `carry`, kept so that a long record is scanned only once.
    scanner: Scanner,
    /// The record number and line number at which `carry` starts.
    pub next: Position,
    pub empty_rows: EmptyRows,
    /// The line number of the latest record, if that record has a label such as `Total`.
    pub totals_line: Option<u64>,
    /// The number of skipped comment lines to warn the user about. Lines that are expected to be
    /// left out, such as the one that closes a Markdown code fence, are not counted.
    pub comments: u64,
    /// Collects the text of the comment lines. It is `None` unless the caller asked to keep them.
    pub comment_saver: Option<CommentSaver>,
    second_header: SecondHeaderCheck,
    /// The line number at which a header among the records was first found to declare different
    /// columns from the input's own header.
    pub other_columns_line: Option<u64>,
}

impl Stitcher {
    pub fn new(
        splitter: Splitter,
        first: Position,
        comment_saver: Option<CommentSaver>,
        header: Option<Arc<Header>>,
    ) -> Self {
        Self {
            splitter,
            carry: Vec::new(),
            scanner: Scanner::default(),
            next: first,
            empty_rows: EmptyRows::default(),
            totals_line: None,
            comments: 0,
            comment_saver,
            second_header: SecondHeaderCheck::new(header),
            other_columns_line: None,
        }
    }

    /// Joins `chunk`, whose text is `bytes`, to the chunks before it, and numbers its records.
    /// `ending` is set for the last chunk. After an error, `chunk` holds the records before the
    /// error.
    pub fn stitch(
        &mut self,
        chunk: &mut Chunk,
        bytes: &[u8],
        ending: Option<Ending>,
    ) -> Result<(), Fault> {
        let guess = chunk.body_start.take();
        self.make_room_in_carry(bytes.len())?;
        let start = self.finish_carry(&mut chunk.seam, bytes);
        self.number_records(&mut chunk.seam.run, &chunk.seam.text)?;
        if let Some(start) = start {
            let body = &bytes[start..];
            if guess != Some(start) {
                self.splitter.split(body, &mut chunk.body.index);
            }
            chunk.body_start = Some(start);
            self.number_records(&mut chunk.body, body)?;
            self.carry.extend_from_slice(&body[chunk.body.index.length..]);
            // `carry`, the unfinished row at the end of the chunk, is not complete yet. Scan it
            // anyway, because it may already have an error, such as being too long.
            self.next_row(&mut chunk.last, MoreInput::Possible);
        }
        // After Ctrl-C, an unfinished record is dropped, because it may be only part of a record.
        if ending == Some(Ending::Complete) {
            self.finish_input(&mut chunk.last);
        }
        self.number_records(&mut chunk.last.run, &chunk.last.text)
    }

    /// Makes sure that a long unfinished record can grow by `length` bytes and a line end. Without
    /// this, a record that outgrows the memory would abort the process.
    fn make_room_in_carry(&mut self, length: usize) -> Result<(), Fault> {
        const LONGEST_ENDING: usize = "\r\n\r\n".len();
        let (held, needed) = (self.carry.len(), length + LONGEST_ENDING);
        let fits = held < LONG_RECORD
            || self.carry.capacity() - held >= needed
            || memory::extend_capacity(&mut self.carry, needed..=needed.max(held / 2)).is_some();
        if fits {
            Ok(())
        } else {
            Err(Fault { line: self.next.line, problem: Problem::NoMemory(held) })
        }
    }

    /// Completes the rows that began before `bytes`, and moves them into `seam`. Returns the offset
    /// in `bytes` at which the next row starts, or `None` if the unfinished row continues past the
    /// end of `bytes` or has an error.
    fn finish_carry(&mut self, seam: &mut CopiedRun, bytes: &[u8]) -> Option<usize> {
        // The unfinished row usually ends a few bytes into the new chunk, so appending the whole
        // chunk to `carry` would be wasteful. Append this many bytes first, and double the total
        // until the row's end is found.
        const FIRST_STEP: usize = 256;
        let mut copied = 0;
        while copied < bytes.len() && seam.run.index.fault.is_none() {
            let step = &bytes[copied..bytes.len().min(FIRST_STEP.max(2 * copied))];
            self.carry.extend_from_slice(step);
            copied += step.len();
            let Some(info) = self.next_row(seam, MoreInput::Possible) else { continue };
            let carried = self.carry.len() - copied;
            self.carry.truncate(info.length.max(carried));
            self.move_row(seam, info);
            if seam.run.index.fault.is_none() && info.length >= carried {
                return Some(info.length - carried);
            }
            // In a format such as FASTA, a row is known to have ended only once the first line of
            // the next row is seen. Here that line began in an earlier chunk, so it is still in
            // `carry`. Start again from the beginning of `bytes`, to complete the next row as well.
            copied = 0;
        }
        None
    }

    /// At the end of the input, moves the rows left in `carry` into `last`, and adds any missing
    /// line end to the final row.
    fn finish_input(&mut self, last: &mut CopiedRun) {
        let dialect = self.splitter.dialect;
        while !self.carry.is_empty()
            && last.run.index.fault.is_none()
            && let Some(mut info) = self.next_row(last, MoreInput::None)
        {
            if info.length == self.carry.len() {
                dialect.complete(&mut self.carry, info);
                info.length = self.carry.len();
            }
            self.move_row(last, info);
        }
    }

    /// Returns the size and kind of the row at the start of `carry`, if that row is complete.
    /// Any error is stored in the index of `copied_run`.
    fn next_row(&mut self, copied_run: &mut CopiedRun, more_input: MoreInput) -> Option<RowInfo> {
        let index = &mut copied_run.run.index;
        let found = self.splitter.next_row(&mut self.scanner, &self.carry, more_input);
        found.map_err(|fault| index.fault = Some(fault.after(index.lines))).ok()?
    }

    /// Moves the row at the start of `carry` to the end of `copied_run`. Any error is stored in the
    /// index of `copied_run`.
    fn move_row(&mut self, copied_run: &mut CopiedRun, info: RowInfo) {
        // If this record is sampled, it will be copied later, and running out of memory during that
        // copy would abort the process. For a long record, check here that a copy would fit.
        if info.length >= LONG_RECORD {
            self.carry.shrink_to_fit();
            if !memory::has_room(info.length) {
                let (index, problem) = (&mut copied_run.run.index, Problem::NoMemory(info.length));
                return index.fault = Some(Fault { line: index.lines, problem });
            }
        }
        let start = copied_run.text.len();
        if start == 0 {
            // Swap the buffers to avoid copying the row, which may be very long. The text after the
            // row has to be copied back, but is at most one line.
            mem::swap(&mut self.carry, &mut copied_run.text);
            self.carry.extend_from_slice(&copied_run.text[info.length..]);
            copied_run.text.truncate(info.length);
        } else {
            copied_run.text.extend(self.carry.drain(..info.length));
        }
        self.scanner = Scanner::default();
        self.splitter.add_row(&copied_run.text[start..], info, &mut copied_run.run.index);
    }

    /// Assigns `run` its first record number and line number, and adds its records, empty rows and
    /// comments to the running counts. Returns the error that ended the run, if there is one.
    fn number_records(&mut self, run: &mut IndexedRun, text: &[u8]) -> Result<(), Fault> {
        run.first = self.next;
        let index = &run.index;
        self.next.record += index.records as u64;
        self.next.line += index.lines;
        if index.records > 0 {
            self.empty_rows.close();
        }
        if self.splitter.dialect.framing.is_table()
            && let Some(last) = index.last()
        {
            let dialect = self.splitter.dialect;
            let line = || run.first.line + dialect.line_end.count(&text[..last.start]);
            self.totals_line = is_total(&text[last.clone()], dialect).then(line);
        }
        for span in &index.comments {
            let comment = &text[span.clone()];
            if self.other_columns_line.is_none()
                && !self.second_header.accepts(self.splitter.dialect.framing.rule(), comment)
            {
                let lines = self.splitter.dialect.line_end.count(&text[..span.start]);
                self.other_columns_line = Some(run.first.line + lines);
            }
            self.comments += u64::from(!self.splitter.dialect.is_routine(comment));
            self.comment_saver.iter_mut().for_each(|saver| saver.add(comment));
        }
        self.empty_rows.before_a_record += index.empty_rows.before_a_record;
        self.empty_rows.at_the_end += index.empty_rows.at_the_end;
        index.fault.clone().map_or(Ok(()), |fault| Err(fault.after(run.first.line)))
    }
}
