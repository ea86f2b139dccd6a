//! Reading as much of an input as detection needs.

use std::io;
use std::mem::{self, Discriminant, discriminant};
use std::sync::Arc;
use std::time::Instant;

use super::body::Body;
use super::chain::outline;
use super::head::{Extent, HEAD, Head, LONG_HEAD};
use super::options::{Depth, ReadOptions};
use super::outline::Outline;
use super::verdict::Stop;
use super::{line_end, live};
use crate::formats::Layout;
use crate::input::{Ending, PATIENCE, Text};
use crate::syntax::{Error, LineEnd, Problem, Setting};

/// What a [`Detector`] has to say before some records are read.
pub struct Detection<'a> {
    pub found: Found<'a>,
    pub notes: Vec<Error>,
    /// The lines above the header that are not printed, if they were asked for.
    pub preamble: Vec<u8>,
}

pub enum Found<'a> {
    /// All the records that are left.
    Body(Box<Body>),
    /// The whole records that a live pipe has given since the last excerpt, which may be none, read
    /// on a guess. The detector has the rest, and fails if the guess proves wrong.
    Excerpt(Box<Body>, Box<Detector<'a>>),
    /// Not even a header.
    Nothing(Ending),
}

pub struct Detector<'a> {
    /// Stands at the start of the head until the layout is final.
    text: Text,
    options: &'a ReadOptions,
    /// The layout of the first input, if this is a later one.
    earlier: Option<Layout>,
    /// The line end, if `--skip` had to know it.
    line_end: Option<LineEnd>,
    /// The number of the head's first line.
    first_line: u64,
    /// The lines that `--skip` dropped, if the preamble is wanted.
    skipped: Option<Vec<u8>>,
    /// The length of head to try next. It grows in fixed steps, so that the layout depends on the
    /// bytes alone and not on how they arrive.
    length: usize,
    /// The reading of the excerpts so far, and how many bytes of the head they have covered.
    guess: Option<Outline>,
    covered: usize,
    /// How many bytes there were when a guess was last tried.
    examined: usize,
    /// The kinds of note given so far.
    noted: Vec<Discriminant<Problem>>,
}

impl<'a> Detector<'a> {
    /// The layout of `text` must be in keeping with that of any `earlier` input.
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

    /// Asks for the lines that are not printed: the preamble, with what `--skip` drops, and comments.
    pub fn keeping_all_lines(self) -> Self {
        Self { skipped: Some(Vec::new()), ..self }
    }

    pub fn start(mut self) -> Result<Detection<'a>, Error> {
        self.skip_lines().map_err(|error| Error::io(&self.text.name, error))?;
        self.resume()
    }

    pub fn resume(mut self) -> Result<Detection<'a>, Error> {
        let may_guess = self.text.is_live && self.options.depth == Depth::FirstRecord;
        loop {
            let is_new =
                may_guess && self.gather().map_err(|error| Error::io(&self.text.name, error))?;
            let bytes = &self.text.bytes;
            if may_guess && bytes.buffered().len() < self.length && bytes.ending().is_none() {
                if is_new {
                    self.guess_again()?;
                }
                match self.guess.take() {
                    Some(guess) => return Ok(self.excerpt(guess)),
                    None => continue,
                }
            }
            let peeked = self.text.bytes.peek(self.length).map(<[u8]>::len);
            let length = peeked.map_err(|error| Error::io(&self.text.name, error))?;
            let ending = self.text.bytes.ending().filter(|_| length < self.length);
            match self.outline(length, ending.map_or(Extent::Prefix, Extent::Ended)) {
                Ok(Some(outline)) => {
                    self.check(&outline)?;
                    return Ok(self.finish(outline));
                }
                // All that was passed on has turned out to be empty rows of another separator.
                Ok(None) if self.guess.is_some() => {
                    return Err(self.wrong_guess(vec![Setting::Separator(None)]));
                }
                Ok(None) => {
                    let found = Found::Nothing(ending.unwrap_or(Ending::Complete));
                    let preamble = self.skipped.unwrap_or_default();
                    return Ok(Detection { found, notes: Vec::new(), preamble });
                }
                Err(Stop::TooShort) => self.length = self.longer(),
                Err(stop) => return Err(self.error(stop)),
            }
        }
    }

    fn longer(&self) -> usize {
        // The last step need only show that a record is too long.
        let enough = self.options.max_record.max(LONG_HEAD) + HEAD;
        let longer = self.length.saturating_mul(4);
        if self.length < enough && longer > 16 * LONG_HEAD { longer.min(enough) } else { longer }
    }

    fn outline(&self, length: usize, extent: Extent) -> Result<Option<Outline>, Stop> {
        let text = &self.text.bytes.buffered()[..length];
        let head = Head { text, extent, max_record: self.options.max_record };
        let mut found = outline(head, self.options, self.line_end, self.earlier.as_ref())?;
        if let Some(outline) = &mut found {
            outline.layout.columns.file = Arc::clone(&self.text.path);
        }
        Ok(found)
    }

    /// Reads what a live pipe has, and returns whether there is anything new. A first guess at a
    /// table waits a moment for more, so that a pipe that is merely slow to start needs none.
    fn gather(&mut self) -> io::Result<bool> {
        let bytes = &mut self.text.bytes;
        if self.guess.is_none() && (self.options.framing().is_table() || self.length > HEAD) {
            let start = Instant::now();
            while bytes.buffered().len() < self.length
                && start.elapsed() < PATIENCE
                && bytes.poll()?
            {}
        } else if bytes.buffered().len() == self.examined {
            bytes.poll()?;
        }
        let length = bytes.buffered().len();
        Ok(mem::replace(&mut self.examined, length) < length)
    }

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
            self.check(&outline)?;
            self.guess = Some(outline);
        }
        Ok(())
    }

    /// Fails if `better` would have made something else of the excerpts so far.
    fn check(&self, better: &Outline) -> Result<(), Error> {
        let Some(guess) = &self.guess else { return Ok(()) };
        let text = self.text.bytes.buffered();
        let settings =
            live::correction(text, self.covered, [guess, better], self.first_line, self.options);
        settings.map_or(Ok(()), |settings| Err(self.wrong_guess(settings)))
    }

    fn wrong_guess(&self, settings: Vec<Setting>) -> Error {
        Error::new(Some(&self.text.name), Some(self.first_line), Problem::WrongGuess(settings))
    }

    fn excerpt(mut self, guess: Outline) -> Detection<'a> {
        let text = self.text.bytes.buffered();
        let start = self.covered.max(guess.start);
        let index = live::index(text, start, &guess, self.options);
        if index.fault.is_some() {
            // The scan reports it, after the records before it.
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

    fn finish(mut self, outline: Outline) -> Detection<'a> {
        let notes = self.notes(&outline);
        let start = self.covered.max(outline.start);
        let first_line = self.line_at(start, &outline);
        self.text.bytes.consume(start);
        let keeps_comments = self.skipped.is_some();
        let preamble = self.skipped.map(|skipped| [skipped, outline.preamble].concat());
        let max_record = self.options.max_record;
        let body = Body {
            text: self.text,
            layout: outline.layout,
            first_line,
            max_record,
            keeps_comments,
        };
        Detection {
            found: Found::Body(Box::new(body)),
            notes,
            preamble: preamble.unwrap_or_default(),
        }
    }

    fn line_at(&self, offset: usize, outline: &Outline) -> u64 {
        let records = &self.text.bytes.buffered()[outline.start..offset];
        self.first_line + outline.start_line + outline.layout.dialect.line_end.count(records)
    }

    /// The notes on `outline` that have not been given yet.
    fn notes(&mut self, outline: &Outline) -> Vec<Error> {
        let mut notes = Vec::new();
        for doubt in &outline.doubts {
            if !self.noted.contains(&discriminant(&doubt.problem)) {
                self.noted.push(discriminant(&doubt.problem));
                notes.push(doubt.clone().in_input(&self.text.name, self.first_line));
            }
        }
        notes
    }

    fn error(&self, stop: Stop) -> Error {
        match stop {
            Stop::Refused(fault) | Stop::Fault(fault) => {
                fault.in_input(&self.text.name, self.first_line)
            }
            Stop::TooShort => Error::io(&self.text.name, io::ErrorKind::UnexpectedEof.into()),
        }
    }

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
        let stops =
            [line_end.terminator(), if line_end.is_cr() { b'\n' } else { line_end.terminator() }];
        while self.first_line <= count {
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
