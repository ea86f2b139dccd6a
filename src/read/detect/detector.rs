//! The [`Detector`], which is the only part of detection that reads input.
//!
//! The detector drops the lines of `--skip`, buffers the head, and runs the steps in `chain` on it.
//! It reads more whenever a step asks for it. On a slow pipe such as `tail -f`, it also returns
//! records early, parsed with a guessed layout, as the parent module describes. `inputs` creates
//! one detector for each input.

use std::io;
use std::mem::{self, Discriminant, discriminant};
use std::sync::Arc;
use std::time::Instant;

use super::chain::outline;
use super::head::{Extent, HEAD, Head, LONG_HEAD, index};
use super::options::{Depth, ReadOptions};
use super::verdict::{Doubt, Outline, Stop};
use super::{first_records, line_end, live, mistakes};
use crate::read::bytes::{Ending, PATIENCE, Text};
use crate::read::columns::Header;
use crate::read::formats::Layout;
use crate::read::syntax::{Error, LineEnd, Problem, Setting};

/// The result of one call to a [`Detector`]: the records to read next, and what to report first.
pub struct Detection<'a> {
    pub found: Found<'a>,
    /// The notes that no earlier `Detection` of this input has included.
    pub notes: Vec<Error>,
    /// The lines that `--skip` dropped, followed by the preamble. This is empty unless
    /// [`Detector::keeping_all_lines`] was called.
    pub preamble: Vec<u8>,
}

/// The records that a [`Detector`] has made available.
pub enum Found<'a> {
    /// All the remaining records of the input. The layout is final.
    Body(Box<Body>),
    /// The complete records, possibly none, that a slow pipe has supplied since the previous call.
    /// Their layout is only a guess. Call [`Detector::resume`] for more records. That call fails if
    /// later text shows that the guess was wrong.
    Excerpt(Box<Body>, Box<Detector<'a>>),
    /// The input has no records and no header.
    Nothing(Ending),
}

/// An input whose layout is known, positioned at its first record.
pub struct Body {
    pub text: Text,
    pub layout: Layout,
    /// The line number, counting from 1, at which `text` is positioned.
    pub first_line: u64,
    /// The greatest length of a record, in bytes. A longer record is an error.
    pub max_record: usize,
    /// Whether the read loop must return the text of comment lines that it finds between records.
    /// If false, it only counts those lines.
    pub keeps_comments: bool,
    /// The `#Fields:` line above the records, if no later one may differ from it even though the
    /// layout does not use its names.
    pub fixed_fields: Option<Header>,
}

impl Body {
    fn new(text: Text, layout: Layout, first_line: u64, max_record: usize) -> Self {
        Self { text, layout, first_line, max_record, keeps_comments: false, fixed_fields: None }
    }
}

/// Reads the start of one input until its layout is known.
pub struct Detector<'a> {
    /// The input. Its first bytes are buffered but not consumed until the layout is final, so that
    /// they can be examined again.
    text: Text,
    options: &'a ReadOptions,
    /// The layout of the first input file, or `None` if this detector is reading the first file.
    earlier: Option<Layout>,
    /// The line end, if it had to be detected early in order to drop the lines of `--skip`.
    line_end: Option<LineEnd>,
    /// The line number, counting from 1, of the first line after those that `--skip` dropped.
    first_line: u64,
    /// The lines that `--skip` dropped, or `None` if the caller did not ask to keep them.
    skipped: Option<Vec<u8>>,
    /// The length of the head for the next attempt at detection. It grows in fixed steps, so that
    /// the layout depends only on the input's bytes, and not on how many each read returns.
    length: usize,
    /// The guessed layout that was used to return records early from a slow pipe, if there is one.
    guess: Option<Outline>,
    /// The offset in the buffered input just past the last record that was returned early.
    covered: usize,
    /// The number of bytes that were buffered when a guess was last attempted.
    examined: usize,
    /// The kinds of note given so far, so that each is given only once, however often detection is
    /// rerun. A note about a field that `--add` appends is stored with the field's name, so that
    /// each such field gets its own.
    noted: Vec<(Discriminant<Problem>, Option<String>)>,
}

impl<'a> Detector<'a> {
    /// Creates a detector for `text`. If this is not the first input, `earlier` is the first
    /// input's layout, which this input has to match.
    pub fn new(text: Text, options: &'a ReadOptions, earlier: Option<&Layout>) -> Self {
        Self {
            text,
            options,
            earlier: earlier.cloned(),
            line_end: None,
            first_line: 1,
            skipped: None,
            length: HEAD,
            guess: None,
            covered: 0,
            examined: 0,
            noted: Vec::new(),
        }
    }

    /// Makes the detector save the lines that a sample leaves out: those that `--skip` drops, and
    /// the preamble.
    pub fn keeping_all_lines(self) -> Self {
        Self { skipped: Some(Vec::new()), ..self }
    }

    /// Drops the lines of `--skip`, and then detects the layout as [`Self::resume`] does.
    pub fn start(mut self) -> Result<Detection<'a>, Error> {
        self.skip_lines().map_err(|error| Error::io(&self.text.name, error))?;
        self.resume()
    }

    /// Reads until the layout is final. On a slow pipe, returns earlier with a [`Found::Excerpt`],
    /// as soon as the layout can be guessed. Call this again after each such result.
    pub fn resume(mut self) -> Result<Detection<'a>, Error> {
        let may_guess = self.text.is_live && self.options.depth == Depth::FirstRecord;
        loop {
            let has_new_bytes =
                may_guess && self.poll_pipe().map_err(|error| self.read_error(error))?;
            let bytes = &self.text.bytes;
            let is_head_incomplete =
                bytes.buffered().len() < self.length && bytes.ending().is_none();
            if may_guess && is_head_incomplete {
                if has_new_bytes {
                    self.guess_again()?;
                }
                match self.guess.take() {
                    Some(guess) => return Ok(self.excerpt(guess)),
                    None => continue,
                }
            }
            let peeked = self.text.bytes.peek(self.length).map(<[u8]>::len);
            let length = peeked.map_err(|error| self.read_error(error))?;
            let ending = self.text.bytes.ending().filter(|_| length < self.length);
            match self.outline(length, ending.map_or(Extent::Prefix, Extent::Ended)) {
                Ok(Some(outline)) => {
                    self.check_guess(&outline)?;
                    return Ok(self.finish(outline));
                }
                // Detection finds no rows, although an earlier guess did. What the guess took for
                // records, such as `,,`, has turned out to be empty rows under another separator.
                Ok(None) if self.guess.is_some() => {
                    return Err(self.wrong_guess(vec![Setting::Separator(None)]));
                }
                Ok(None) => {
                    let found = Found::Nothing(ending.unwrap_or(Ending::Complete));
                    let preamble = self.skipped.unwrap_or_default();
                    return Ok(Detection { found, notes: Vec::new(), preamble });
                }
                Err(Stop::TooShort) => self.length = self.next_head_length(),
                Err(stop) => return Err(self.error(stop)),
            }
        }
    }

    fn next_head_length(&self) -> usize {
        const GROWTH_FACTOR: usize = 4;
        // Reading just past one of these limits is enough to prove that a record or a header is too
        // long. A large buffer therefore grows only that far at first, because multiplying its size
        // by `GROWTH_FACTOR` could waste much memory.
        let enough = [self.options.max_record.max(LONG_HEAD), self.options.max_header];
        let pauses = enough.into_iter().map(|limit| limit + HEAD).filter(|&at| at > self.length);
        let longer = self.length.saturating_mul(GROWTH_FACTOR);
        let is_large = longer > 16 * LONG_HEAD;
        if is_large { pauses.fold(longer, usize::min) } else { longer }
    }

    /// Runs the steps of detection on the first `length` buffered bytes.
    fn outline(&self, length: usize, extent: Extent) -> Result<Option<Outline>, Stop> {
        let text = &self.text.bytes.buffered()[..length];
        let head = Head { text, extent, max_record: self.options.max_record };
        let (options, earlier) = (self.options, self.earlier.as_ref());
        let wrong_kind = mistakes::wrong_kind(head, &self.text.path, options);
        let mut outline = match (outline(head, options, self.line_end, earlier), &wrong_kind) {
            (Ok(Some(outline)), _) => outline,
            // If detection failed and the input looks like a tar archive, a JSON document or the
            // like, report that instead, because it is the real cause of the failure. A CoNLL file
            // can be read as a table, so it is not the cause.
            (Err(Stop::Refused(_) | Stop::Fault(_)), Some(problem))
                if *problem != Problem::ConllColumns =>
            {
                return Err(Stop::fault(0, problem.clone()));
            }
            (other, _) => return other,
        };
        outline.doubts.extend(mistakes::unmatched_regex(head, &outline, options, earlier));
        first_records::examine(head, &mut outline, options, earlier);
        if let Some(problem) = wrong_kind {
            let doubts = &mut outline.doubts;
            doubts.retain(|other| !matches!(other.problem, Problem::Table | Problem::Format(_)));
            doubts.insert(0, Doubt { line: 0, problem });
        }
        outline.layout.columns.file = Arc::clone(&self.text.path);
        Ok(Some(outline))
    }

    /// Reads what a live pipe has ready, and returns whether there are bytes not yet examined.
    ///
    /// Before a table's layout is guessed from only a few rows, this keeps reading for a moment
    /// ([`PATIENCE`]). A pipe that is only slow to start can deliver enough text in that time for
    /// the layout to be detected in the usual way.
    fn poll_pipe(&mut self) -> io::Result<bool> {
        let bytes = &mut self.text.bytes;
        if self.guess.is_none() && (self.options.framing().is_table() || self.length > HEAD) {
            // Each guess parses all the buffered text again. The more there is, the longer this
            // reads before the next guess, so that a huge header is not parsed too often.
            let patience = PATIENCE * (1 + bytes.buffered().len() / LONG_HEAD) as u32;
            let start = Instant::now();
            while bytes.buffered().len() < self.length
                && start.elapsed() < patience
                && bytes.poll()?
            {}
        } else if bytes.buffered().len() == self.examined {
            bytes.poll()?;
        }
        let length = bytes.buffered().len();
        Ok(mem::replace(&mut self.examined, length) < length)
    }

    /// Runs detection on everything buffered so far, and makes the result the current guess at the
    /// layout. Does nothing if it is too early to guess. Fails if the new layout would have parsed
    /// the records already returned differently.
    fn guess_again(&mut self) -> Result<(), Error> {
        let text = self.text.bytes.buffered();
        let outcome = match self.outline(text.len(), Extent::SoFar).transpose() {
            None | Some(Err(Stop::TooShort)) => return Ok(()),
            Some(outcome) => outcome,
        };
        if self.guess.is_some()
            || live::is_ready(text, outcome.as_ref(), &self.options.for_tables(text))
        {
            let outline = outcome.map_err(|stop| self.error(stop))?;
            self.check_guess(&outline)?;
            self.guess = Some(outline);
        }
        Ok(())
    }

    /// Fails if the records already returned under a guessed layout would have been parsed
    /// differently under the newer layout `better`.
    fn check_guess(&self, better: &Outline) -> Result<(), Error> {
        let Some(guess) = &self.guess else { return Ok(()) };
        let text = self.text.bytes.buffered();
        let settings =
            live::correction(text, self.covered, [guess, better], self.first_line, self.options);
        settings.map_or(Ok(()), |settings| Err(self.wrong_guess(settings)))
    }

    fn wrong_guess(&self, settings: Vec<Setting>) -> Error {
        self.error(Stop::fault(0, Problem::WrongGuess(settings)))
    }

    /// Returns a copy of the complete records that the pipe has delivered since the previous call,
    /// to be parsed with the guessed layout `guess`.
    fn excerpt(mut self, guess: Outline) -> Detection<'a> {
        let text = self.text.bytes.buffered();
        let start = self.covered.max(guess.start);
        let index = index(&text[start..], guess.layout.dialect, self.options);
        if index.fault.is_some() {
            // The buffered text has a parse error. Accept the guessed layout as final, so that the
            // read loop delivers the records before the error and then reports it.
            return self.finish(guess);
        }
        let end = start + index.last().map_or(0, |last| last.end);
        let first_line = self.line_at(start, &guess);
        let records = self.text.excerpt(text[start..end].to_vec());
        let body = Body::new(records, guess.layout.clone(), first_line, self.options.max_record);
        if end > start {
            self.covered = end;
        }
        let notes = self.notes(&guess);
        self.guess = Some(guess);
        let found = Found::Excerpt(Box::new(body), Box::new(self));
        Detection { found, notes, preamble: Vec::new() }
    }

    /// Accepts the layout in `outline` as final, and returns the rest of the input, starting at the
    /// first record that has not been returned yet.
    fn finish(mut self, outline: Outline) -> Detection<'a> {
        let notes = self.notes(&outline);
        let start = self.covered.max(outline.start);
        let first_line = self.line_at(start, &outline);
        self.text.bytes.consume(start);
        let preamble =
            self.skipped.map_or(Vec::new(), |skipped| [skipped, outline.preamble].concat());
        let body = Body::new(self.text, outline.layout, first_line, self.options.max_record);
        Detection { found: Found::Body(Box::new(body)), notes, preamble }
    }

    /// Returns the line number at `offset` in the head, which must not be before `outline.start`.
    fn line_at(&self, offset: usize, outline: &Outline) -> u64 {
        let records = &self.text.bytes.buffered()[outline.start..offset];
        self.first_line + outline.start_line + outline.layout.dialect.line_end.count(records)
    }

    /// Returns a note for each doubt in `outline`, except those of a kind that has already been
    /// reported.
    fn notes(&mut self, outline: &Outline) -> Vec<Error> {
        let mut notes = Vec::new();
        for doubt in &outline.doubts {
            let subject = (discriminant(&doubt.problem), doubt.problem.field().map(String::from));
            if !self.noted.contains(&subject) {
                self.noted.push(subject);
                notes.push(doubt.clone().in_input(&self.text.name, self.first_line));
            }
        }
        notes
    }

    fn read_error(&self, error: io::Error) -> Error {
        if error.kind() != io::ErrorKind::OutOfMemory {
            return Error::io(&self.text.name, error);
        }
        self.error(Stop::fault(0, Problem::NoMemory(self.text.bytes.buffered().len())))
    }

    fn error(&self, stop: Stop) -> Error {
        match stop {
            Stop::Refused(fault) | Stop::Fault(fault) => {
                fault.in_input(&self.text.name, self.first_line)
            }
            Stop::TooShort => Error::io(&self.text.name, io::ErrorKind::UnexpectedEof.into()),
        }
    }

    /// Drops the lines of `--skip` from the input, and saves them if the caller asked to keep them.
    fn skip_lines(&mut self) -> io::Result<()> {
        let Some(count @ 1..) = self.options.skip else { return Ok(()) };
        let bytes = &mut self.text.bytes;
        let line_end = match self.options.line_end {
            Some(stated) => stated,
            None => {
                line_end::of_first_line(bytes.peek_through([b'\n'; 2], LONG_HEAD)?, self.options)
            }
        };
        self.line_end = Some(line_end);
        // In a file whose lines end in CR, an LF or a CRLF also ends a line, so stop at either
        // byte.
        let stops = if line_end.is_cr() { *b"\r\n" } else { [line_end.terminator(); 2] };
        while self.first_line <= count {
            // A long line is dropped in pieces of at most `HEAD` bytes, to limit the memory used.
            let mut length = bytes.peek_through(stops, HEAD)?.len();
            if line_end.is_cr() && bytes.peek(length + 1)?.ends_with(b"\r\n") {
                length = bytes.peek(length + 1)?.len();
            }
            let piece = &bytes.buffered()[..length];
            if let Some(skipped) = &mut self.skipped {
                skipped.extend_from_slice(piece);
            }
            if piece.is_empty() {
                break;
            }
            self.first_line += u64::from(line_end.is_finished(piece));
            bytes.consume(length);
        }
        Ok(())
    }
}
