//! The [`Detector`], which is the only part of detection that reads input.
//!
//! The detector drops the lines of `--skip`, buffers a head, and runs `chain` on it, reading a
//! longer head whenever a step asks for one. On a live pipe it also hands out records early, under
//! a guessed layout, as the parent module describes. `stream` creates one detector for each input.

use std::io;
use std::mem::{self, Discriminant, discriminant};
use std::sync::Arc;
use std::time::Instant;

use super::body::Body;
use super::chain::outline;
use super::head::{Extent, HEAD, Head, LONG_HEAD};
use super::options::{Depth, ReadOptions};
use super::outline::Outline;
use super::verdict::{Doubt, Stop};
use super::{first_records, line_end, live, wrong_kind};
use crate::formats::Layout;
use crate::input::{Ending, PATIENCE, Text};
use crate::syntax::{Error, LineEnd, Problem, Setting};

/// The result of one call to a [`Detector`]: the records to read next, and what to report first.
pub struct Detection<'a> {
    pub found: Found<'a>,
    /// The warnings for the user that no earlier `Detection` of this input has included.
    pub notes: Vec<Error>,
    /// The lines above the table that are left out of the sample. This is empty unless
    /// [`Detector::keeping_all_lines`] was called.
    pub preamble: Vec<u8>,
}

/// The records that a [`Detector`] has made available.
pub enum Found<'a> {
    /// All the remaining records of the input. The layout is final.
    Body(Box<Body>),
    /// The complete records, possibly none, that a live pipe has supplied since the last excerpt,
    /// with a guessed layout. Call [`Detector::resume`] for more. That call fails if later text
    /// shows that the guess was wrong.
    Excerpt(Box<Body>, Box<Detector<'a>>),
    /// The input has no records and no header.
    Nothing(Ending),
}

/// Reads the start of one input until its layout is known.
pub struct Detector<'a> {
    /// The input. It stays positioned at the start of the head until the layout is final, so that
    /// the head can be examined again.
    text: Text,
    options: &'a ReadOptions,
    /// The layout of the first input, if this is a later one.
    earlier: Option<Layout>,
    /// The line end, if it had to be detected early in order to drop the lines of `--skip`.
    line_end: Option<LineEnd>,
    /// The line number, counting from 1, of the head's first line.
    first_line: u64,
    /// The lines that `--skip` dropped, or `None` if the caller did not ask to keep them.
    skipped: Option<Vec<u8>>,
    /// The length of the head to try next. It grows in fixed steps, so that the layout depends only
    /// on the input's bytes, and not on how many of them each read returns.
    length: usize,
    /// The guessed layout with which the excerpts so far were read.
    guess: Option<Outline>,
    /// The offset in the head at which the last record handed out in an excerpt ends.
    covered: usize,
    /// The number of bytes that were buffered when a guess was last attempted.
    examined: usize,
    /// The kinds of note given so far, each with its field if it is about an added field. Each is
    /// given only once, however often the steps run.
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

    /// Asks to keep the lines that a sample leaves out: those that `--skip` drops, and the
    /// preamble.
    pub fn keeping_all_lines(self) -> Self {
        Self { skipped: Some(Vec::new()), ..self }
    }

    /// Drops the lines of `--skip`, and then detects the layout as [`Self::resume`] does.
    pub fn start(mut self) -> Result<Detection<'a>, Error> {
        self.skip_lines().map_err(|error| Error::io(&self.text.name, error))?;
        self.resume()
    }

    /// Reads until the layout is final or, on a live pipe, until there is a guess to read an
    /// excerpt with. Call this again after each [`Found::Excerpt`].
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
                // The rows that were handed out as records have turned out to be empty rows of a
                // table with a different separator.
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

    /// Returns the length of the head to try after a step has asked for more text.
    fn next_head_length(&self) -> usize {
        const GROWTH_FACTOR: usize = 4;
        // Heads of these lengths are enough to show that a record or a header is too long. Growing
        // a large head by the full factor would waste much memory, so its growth pauses at each.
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
        let wrong_kind = wrong_kind::check(head, &self.text.path, self.options)
            .map(|problem| Doubt { line: 0, problem });
        let found = outline(head, self.options, self.line_end, self.earlier.as_ref());
        let mut found = found.map_err(|stop| match (stop, &wrong_kind) {
            // The wrong kind of input is the real reason why a column or a separator was not found.
            (Stop::Refused(_) | Stop::Fault(_), Some(doubt)) => Stop::Fault(doubt.clone()),
            (stop, _) => stop,
        })?;
        if let Some(outline) = &mut found {
            first_records::examine(head, outline, self.options, self.earlier.as_ref());
            if let Some(doubt) = wrong_kind {
                outline
                    .doubts
                    .retain(|other| !matches!(other.problem, Problem::Table | Problem::Format(_)));
                outline.doubts.insert(0, doubt);
            }
            outline.layout.columns.file = Arc::clone(&self.text.path);
        }
        Ok(found)
    }

    /// Reads what a live pipe has ready, and returns whether there are bytes not yet examined.
    ///
    /// Before a table's layout is guessed from only a few rows, this keeps reading for a moment
    /// ([`PATIENCE`]). A pipe that is only slow to start can deliver enough text in that time for
    /// the layout to be detected in the usual way.
    fn poll_pipe(&mut self) -> io::Result<bool> {
        let bytes = &mut self.text.bytes;
        if self.guess.is_none() && (self.options.framing().is_table() || self.length > HEAD) {
            // Each guess examines the whole head, so a long header is read in longer stretches.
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

    /// Runs the steps on everything buffered so far, and makes the result the current guess. Does
    /// nothing if it is too early to guess. Fails if the result contradicts the excerpts handed
    /// out.
    fn guess_again(&mut self) -> Result<(), Error> {
        let text = self.text.bytes.buffered();
        let outcome = match self.outline(text.len(), Extent::SoFar).transpose() {
            None | Some(Err(Stop::TooShort)) => return Ok(()),
            Some(outcome) => outcome,
        };
        if self.guess.is_some()
            || live::is_ready(text, outcome.as_ref(), &self.options.for_tables())
        {
            let outline = outcome.map_err(|stop| self.error(stop))?;
            self.check_guess(&outline)?;
            self.guess = Some(outline);
        }
        Ok(())
    }

    /// Fails if the layout `better` would have read the excerpts handed out so far differently.
    fn check_guess(&self, better: &Outline) -> Result<(), Error> {
        let Some(guess) = &self.guess else { return Ok(()) };
        let text = self.text.bytes.buffered();
        let settings =
            live::correction(text, self.covered, [guess, better], self.first_line, self.options);
        settings.map_or(Ok(()), |settings| Err(self.wrong_guess(settings)))
    }

    fn wrong_guess(&self, settings: Vec<Setting>) -> Error {
        Error::new(Some(&self.text.name), Some(self.first_line), Problem::WrongGuess(settings))
    }

    /// Hands out a copy of the complete records that have arrived since the last excerpt.
    fn excerpt(mut self, guess: Outline) -> Detection<'a> {
        let text = self.text.bytes.buffered();
        let start = self.covered.max(guess.start);
        let index = live::index(text, start, &guess, self.options);
        if index.fault.is_some() {
            // Make the guess final. The scan then delivers the valid records and reports the error.
            return self.finish(guess);
        }
        let end = start + index.last().map_or(0, |last| last.end);
        let body = Box::new(Body {
            text: self.text.excerpt(text[start..end].to_vec()),
            layout: guess.layout.clone(),
            first_line: self.line_at(start, &guess),
            max_record: self.options.max_record,
            keeps_comments: false,
        });
        if end > start {
            self.covered = end;
        }
        let notes = self.notes(&guess);
        self.guess = Some(guess);
        Detection { found: Found::Excerpt(body, Box::new(self)), notes, preamble: Vec::new() }
    }

    /// Accepts `outline` as final, and hands out the input from the first record not yet handed
    /// out.
    fn finish(mut self, outline: Outline) -> Detection<'a> {
        let notes = self.notes(&outline);
        let start = self.covered.max(outline.start);
        let first_line = self.line_at(start, &outline);
        self.text.bytes.consume(start);
        let preamble = self.skipped.map(|skipped| [skipped, outline.preamble].concat());
        let max_record = self.options.max_record;
        let body = Body {
            text: self.text,
            layout: outline.layout,
            first_line,
            max_record,
            keeps_comments: false,
        };
        Detection {
            found: Found::Body(Box::new(body)),
            notes,
            preamble: preamble.unwrap_or_default(),
        }
    }

    /// Returns the line number at `offset` in the head, which must not be before `outline.start`.
    fn line_at(&self, offset: usize, outline: &Outline) -> u64 {
        let records = &self.text.bytes.buffered()[outline.start..offset];
        self.first_line + outline.start_line + outline.layout.dialect.line_end.count(records)
    }

    /// Returns a note for each doubt in `outline` whose kind has not been reported yet.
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
        let problem = Problem::NoMemory(self.text.bytes.buffered().len());
        Error::new(Some(&self.text.name), Some(self.first_line), problem)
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
        // Where CR ends lines, LF and CRLF do too.
        let stops =
            [line_end.terminator(), if line_end.is_cr() { b'\n' } else { line_end.terminator() }];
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
