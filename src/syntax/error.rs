//! What went wrong in reading, and where.

use std::{fmt, io};

use super::problem::{Fault, Problem};
use crate::input::Unreadable;
use crate::message::Name;

/// Something wrong with an input, or in doubt about it, with its position.
///
/// It prints as `sales.csv:12: weight "n/a" in column 3 (price) is not a number`.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    input: Option<Name>,
    line: Option<u64>,
    cause: Cause,
}

#[derive(Debug)]
pub enum Cause {
    Text(Problem),
    Bytes(io::Error),
}

/// The kind of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input could not be opened or read, or changed meanwhile.
    Io,
    /// It is not text that can be unpacked and decoded.
    Undecodable,
    /// Its records cannot be told apart: a quote is never closed, say, or a record is too long.
    Malformed,
    /// It has no such column as was asked for.
    NoSuchColumn,
    /// One record lacks the column, or has no usable weight in it.
    BadRecord,
    /// Its header or columns differ from those of the first input.
    Mismatch,
    /// It can be read in more than one way.
    Ambiguous,
    /// Some lines or records were left out. This is only ever a warning.
    Omitted,
}

impl Error {
    pub(crate) fn new(input: Option<&Name>, line: Option<u64>, problem: Problem) -> Self {
        Self(Box::new(Details { input: input.cloned(), line, cause: Cause::Text(problem) }))
    }

    pub(crate) fn io(input: &Name, error: io::Error) -> Self {
        let line = Unreadable::within(&error).and_then(Unreadable::line);
        Self(Box::new(Details { input: Some(input.clone()), line, cause: Cause::Bytes(error) }))
    }

    /// What kind of error this is.
    pub fn kind(&self) -> ErrorKind {
        use Problem::*;
        match &self.0.cause {
            Cause::Bytes(error) if Unreadable::within(error).is_some() => ErrorKind::Undecodable,
            Cause::Bytes(_) | Cause::Text(Changed | Truncated | LatePreamble) => ErrorKind::Io,
            Cause::Text(
                TooLong(_)
                | UnclosedQuote
                | LongQuote(_)
                | StrayQuote(_)
                | LineFeed
                | ShortRecord { .. }
                | NoRecord
                | NoRecordStart(..)
                | UnendedHeader(_)
                | Malformed(_),
            ) => ErrorKind::Malformed,
            Cause::Text(NoSuchColumn { .. } | NoColumns(_) | TwoColumns(..)) => {
                ErrorKind::NoSuchColumn
            }
            Cause::Text(BadRecord { .. }) => ErrorKind::BadRecord,
            Cause::Text(OtherHeader { .. } | OtherColumns { .. } | SecondColumns | OtherBlock) => {
                ErrorKind::Mismatch
            }
            Cause::Text(
                Skipped { .. }
                | EmptyRows(_)
                | Comments(_)
                | OtherLines(_)
                | BadRecords { .. }
                | NoWeight,
            ) => ErrorKind::Omitted,
            Cause::Text(
                WrongGuess(_)
                | LineEnd
                | Separator(..)
                | QuotedWords
                | TornField(_)
                | EscapedLineEnd
                | OpenQuote
                | UnpairedQuotes
                | Title { .. }
                | EndlessPreamble { .. }
                | PinnedHeader(_)
                | SampledHeader(_)
                | SecondHeader { .. }
                | RowNames
                | AnotherTable(_)
                | Comment(_)
                | Table
                | Format(_)
                | NoStart
                | Total,
            ) => ErrorKind::Ambiguous,
        }
    }

    /// The name of the input, unless this is about them all. It is escaped for printing.
    pub fn input(&self) -> Option<&str> {
        self.0.input.as_ref().map(Name::as_str)
    }

    /// The line of that input, counting from 1, if this is about one.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// The error that the system, or the caller's own reader, gave.
    pub fn io_error(&self) -> Option<&io::Error> {
        match self.cause() {
            Cause::Bytes(error) if Unreadable::within(error).is_none() => Some(error),
            _ => None,
        }
    }

    pub(crate) fn cause(&self) -> &Cause {
        &self.0.cause
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.input(), self.line(), self.cause()) {
            (Some(input), Some(line), Cause::Text(_)) => write!(f, "{input}:{line}: ")?,
            (Some(input), ..) => write!(f, "{input}: ")?,
            (None, ..) => {}
        }
        match self.cause() {
            Cause::Text(problem) => problem.fmt(f),
            Cause::Bytes(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for Error {}

impl Fault {
    /// The error that this is, in a text that starts on `first_line` of `input`.
    pub fn in_input(self, input: &Name, first_line: u64) -> Error {
        Error::new(Some(input), Some(first_line + self.line), self.problem)
    }
}
