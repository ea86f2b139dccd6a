//! Joining chunks, which are cut anywhere, into whole and numbered records.
//!
//! This is the one step of reading that must go in order, so it does as little as it can: it
//! finishes the record left open by the last chunk, and checks the guess on which the rest of this
//! one has already been split.

use std::mem;
use std::sync::Arc;

use crate::columns::Header;
use crate::framing::{Batch, EmptyRows, Index, Position, Row, Scanner, Sequel, Span, Splitter};
use crate::input::Ending;
use crate::syntax::Fault;

/// One thread's chunk, and the three stretches of records that come of it.
#[derive(Default)]
pub struct Chunk {
    /// The records that began in earlier chunks.
    seam: Joined,
    /// The records wholly inside, from `body_start` on.
    body: Stretch,
    body_start: Option<usize>,
    /// The records that only the end of the input could finish.
    last: Joined,
}

#[derive(Default)]
struct Stretch {
    index: Index,
    first: Position,
}

#[derive(Default)]
struct Joined {
    text: Vec<u8>,
    stretch: Stretch,
}

impl Chunk {
    /// Splits `bytes` on a guess, without waiting for the chunks before.
    pub fn prepare(&mut self, bytes: &[u8], splitter: &Splitter) {
        for joined in [&mut self.seam, &mut self.last] {
            joined.stretch.index.clear();
            joined.text.clear();
            joined.text.shrink_to(1 << 20);
        }
        self.body_start = splitter.guess_start(bytes);
        if let Some(start) = self.body_start {
            splitter.split(&bytes[start..], &mut self.body.index);
        }
    }

    /// The records, once the chunk has been stitched.
    pub fn batches<'a>(&'a self, bytes: &'a [u8], splitter: &'a Splitter) -> Batches<'a> {
        let body = self.body_start.map(|start| (&bytes[start..], &self.body));
        let [seam, last] =
            [&self.seam, &self.last].map(|joined| Some((&joined.text[..], &joined.stretch)));
        Batches([seam, body, last].map(|stretch| {
            let (text, stretch) = stretch.filter(|(_, stretch)| stretch.index.records > 0)?;
            Some(stretch.batch(text, splitter))
        }))
    }
}

/// The records of one chunk.
pub struct Batches<'a>([Option<Batch<'a>>; 3]);

impl<'a> Batches<'a> {
    pub fn iter(&self) -> impl Iterator<Item = &Batch<'a>> {
        self.0.iter().flatten()
    }
}

impl Stretch {
    fn batch<'a>(&'a self, text: &'a [u8], splitter: &'a Splitter) -> Batch<'a> {
        Batch {
            text,
            index: &self.index,
            dialect: &splitter.dialect,
            first: self.first,
            isa: splitter.isa,
        }
    }
}

/// What is carried from each chunk to the next.
pub struct Stitcher {
    splitter: Splitter,
    /// The unfinished record, and the state of the scan at its end.
    carry: Vec<u8>,
    scanner: Scanner,
    /// Where `carry` starts.
    pub next: Position,
    pub empty_rows: EmptyRows,
    /// The line of the last record so far, if it is labelled as a total.
    pub totals_line: Option<u64>,
    pub comments: Comments,
    header: Option<Arc<Header>>,
    /// The first line among the records that names columns, and is not in `header`.
    pub other_columns_line: Option<u64>,
}

/// The comment lines among the records.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Comments {
    /// How many of them a user might miss.
    pub count: u64,
    /// The lines themselves, with any that closes a code fence, if they were asked for.
    pub lines: Option<Vec<u8>>,
}

impl Stitcher {
    pub fn new(
        splitter: Splitter,
        first: Position,
        comments: Comments,
        header: Option<Arc<Header>>,
    ) -> Self {
        Self {
            splitter,
            carry: Vec::new(),
            scanner: Scanner::default(),
            next: first,
            empty_rows: EmptyRows::default(),
            totals_line: None,
            comments,
            header,
            other_columns_line: None,
        }
    }

    /// After a fault, `chunk` holds the records that precede it.
    pub fn stitch(
        &mut self,
        chunk: &mut Chunk,
        bytes: &[u8],
        ending: Option<Ending>,
    ) -> Result<(), Fault> {
        let guess = chunk.body_start.take();
        let start = self.finish_carry(&mut chunk.seam, bytes);
        self.number(&mut chunk.seam.stretch, &chunk.seam.text)?;
        if let Some(start) = start {
            let body = &bytes[start..];
            if guess != Some(start) {
                self.splitter.split(body, &mut chunk.body.index);
            }
            chunk.body_start = Some(start);
            self.number(&mut chunk.body, body)?;
            self.carry.extend_from_slice(&body[chunk.body.index.length..]);
            // It holds no whole row, but it may hold a fault already.
            self.next_row(&mut chunk.last, Sequel::MayFollow);
        }
        // After an interruption, an unfinished record is only the part that got through.
        if ending == Some(Ending::Complete) {
            self.finish_input(&mut chunk.last);
        }
        self.number(&mut chunk.last.stretch, &chunk.last.text)
    }

    /// Moves into `seam` the rows that began before `bytes`, and returns where the next one starts,
    /// unless they take up all of `bytes`.
    fn finish_carry(&mut self, seam: &mut Joined, bytes: &[u8]) -> Option<usize> {
        // The copying goes in steps that double, since a row may end after a few bytes or none.
        const FIRST_STEP: usize = 256;
        let mut copied = 0;
        while copied < bytes.len() && seam.stretch.index.fault.is_none() {
            let step = &bytes[copied..bytes.len().min(FIRST_STEP.max(2 * copied))];
            self.carry.extend_from_slice(step);
            copied += step.len();
            let Some(span) = self.next_row(seam, Sequel::MayFollow) else { continue };
            let carried = self.carry.len() - copied;
            self.carry.truncate(span.length.max(carried));
            self.release(seam, span);
            if span.length >= carried {
                return Some(span.length - carried);
            }
            // The line that ended the row, by starting the next, also began before `bytes`.
            copied = 0;
        }
        None
    }

    /// Moves what is left into `last`, with the line ends that it lacks.
    fn finish_input(&mut self, last: &mut Joined) {
        let dialect = self.splitter.dialect;
        while !self.carry.is_empty()
            && last.stretch.index.fault.is_none()
            && let Some(mut span) = self.next_row(last, Sequel::Nothing)
        {
            if span.length == self.carry.len() {
                dialect.complete(&mut self.carry, span);
                span.length = self.carry.len();
            }
            self.release(last, span);
        }
    }

    /// The row at the start of `carry`, if it is whole. A fault is left in `joined`.
    fn next_row(&mut self, joined: &mut Joined, sequel: Sequel) -> Option<Span> {
        let index = &mut joined.stretch.index;
        let found = self.splitter.next_row(&mut self.scanner, &self.carry, sequel);
        found.map_err(|fault| index.fault = Some(fault.after(index.lines))).ok()?
    }

    /// Moves the row at the start of `carry` to the end of `joined`.
    fn release(&mut self, joined: &mut Joined, span: Span) {
        let start = joined.text.len();
        if start == 0 {
            // The row may be very long, and what follows it is at most a line.
            mem::swap(&mut self.carry, &mut joined.text);
            self.carry.extend_from_slice(&joined.text[span.length..]);
            joined.text.truncate(span.length);
        } else {
            joined.text.extend(self.carry.drain(..span.length));
        }
        self.scanner = Scanner::default();
        self.splitter.add_row(&joined.text[start..], span, &mut joined.stretch.index);
    }

    /// Gives `stretch` its place in the input, and moves past it.
    fn number(&mut self, stretch: &mut Stretch, text: &[u8]) -> Result<(), Fault> {
        stretch.first = self.next;
        let index = &stretch.index;
        self.next.record += index.records as u64;
        self.next.line += index.lines;
        if index.records > 0 {
            self.empty_rows.close();
        }
        if self.splitter.dialect.framing.is_table()
            && let Some(last) = index.last()
        {
            let (batch, mut field_ends) = (stretch.batch(text, &self.splitter), Vec::new());
            let row = Row::split(text, last, batch.dialect, 4, &mut field_ends);
            self.totals_line = is_labelled_total(row).then(|| batch.line_of(&row));
        }
        for span in &index.comments {
            let comment = &text[span.clone()];
            if self.other_columns_line.is_none() && self.names_other_columns(comment) {
                let lines = self.splitter.dialect.line_end.count(&text[..span.start]);
                self.other_columns_line = Some(stretch.first.line + lines);
            }
            self.comments.count += u64::from(!self.splitter.dialect.is_routine(comment));
            self.comments.lines.iter_mut().for_each(|lines| lines.extend_from_slice(comment));
        }
        self.empty_rows.before_a_record += index.empty_rows.before_a_record;
        self.empty_rows.at_the_end += index.empty_rows.at_the_end;
        index.fault.clone().map_or(Ok(()), |fault| Err(fault.after(stretch.first.line)))
    }

    fn names_other_columns(&self, comment: &[u8]) -> bool {
        self.splitter.dialect.framing.rule().is_some_and(|rule| rule.names_columns(comment))
            && !self.header.as_ref().is_some_and(|header| header.has_line(comment))
    }
}

fn is_labelled_total(row: Row<'_>) -> bool {
    row.values().find(|value| !value.trim_ascii().is_empty()).is_some_and(|value| {
        let label = value.trim_ascii();
        let label = label.strip_suffix(b":").unwrap_or(label);
        let labels = ["total", "totals", "sum", "grand total"];
        labels.iter().any(|known| label.eq_ignore_ascii_case(known.as_bytes()))
    })
}
