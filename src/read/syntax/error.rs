//! The error type for reading: what went wrong, in which input and on which line.
//!
//! Every stage of reading reports errors and warnings as an [`Error`]. Users of the library see its
//! [`ErrorKind`] and its message. The command line also looks at its [`Cause`], to add advice about
//! flags.

use std::{fmt, io};

use super::problem::{Fault, Problem};
use crate::message::Name;
use crate::read::bytes::Unreadable;

/// An error or a warning about an input, with the input's name and the line number.
///
/// It prints as `sales.csv:12: weight "n/a" in column 3 (price) is not a number`.
#[derive(Debug)]
pub struct Error(Box<Details>);

/// The contents of an [`Error`]. They are boxed to keep every `Result` small.
#[derive(Debug)]
struct Details {
    input: Option<Name>,
    line: Option<u64>,
    cause: Cause,
}

/// The underlying reason for an [`Error`].
#[derive(Debug)]
pub enum Cause {
    /// The text was read, and something in it is wrong or ambiguous.
    Text(Problem),
    /// The input could not be read, decompressed or decoded.
    Bytes(io::Error),
}

/// The kind of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input could not be opened or read, or it changed while it was being read.
    Io,
    /// The input could not be decompressed, or could not be decoded as text.
    Undecodable,
    /// The input cannot be split into records. For example, a quote is never closed, or a record is
    /// too long.
    Malformed,
    /// A requested column is not in the input, or its name matches more than one column.
    NoSuchColumn,
    /// One record cannot be used. For example, it lacks a requested column, or its weight is
    /// invalid.
    BadRecord,
    /// The input's header or columns differ from those of the first input.
    Mismatch,
    /// The input can be interpreted in more than one way.
    Ambiguous,
    /// Some lines or records were skipped. This kind is always a warning, never a failure.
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

    /// Returns the kind of this error.
    pub fn kind(&self) -> ErrorKind {
        use Problem::*;
        let problem = match self.cause() {
            Cause::Bytes(_) if self.io_error().is_some() => return ErrorKind::Io,
            Cause::Bytes(_) => return ErrorKind::Undecodable,
            Cause::Text(problem) => problem,
        };
        match problem {
            Changed | Truncated => ErrorKind::Io,
            TooLong(_)
            | LongHeader(_)
            | NoMemory(_)
            | UnclosedQuote
            | LongQuote(_)
            | StrayQuote(_)
            | LineFeed
            | ShortRecord { .. }
            | NoRecord
            | NoRecordStart(..)
            | UnendedHeader(_)
            | TarArchive
            | JsonArray
            | JsonOverLines
            | Malformed(_) => ErrorKind::Malformed,
            NoSuchColumn { .. }
            | UnseenKey { .. }
            | EmptyKey { .. }
            | NoFieldsMatch
            | HiddenJson { .. }
            | NoColumns(_)
            | TwoColumns(..) => ErrorKind::NoSuchColumn,
            BadRecord { .. } => ErrorKind::BadRecord,
            OtherHeader { .. }
            | OtherColumns { .. }
            | OtherDeclaration { .. }
            | OtherUnit { .. }
            | SecondColumns
            | ExtraHeaderLines(_)
            | LostHeaderLines(_)
            | WouldDamage(_) => ErrorKind::Mismatch,
            Skipped { .. }
            | EmptyRows(_)
            | Comments(_)
            | OtherLines(_)
            | KeptLines(_)
            | BadRecords { .. }
            | NoWeight => ErrorKind::Omitted,
            WrongGuess(_)
            | LineEnd
            | Separator(..)
            | Counts
            | DetachedUnits
            | QuotedWords
            | TornField(_)
            | EscapedLineEnd
            | OpenQuote(_)
            | MergedRows
            | UnpairedQuotes
            | Title { .. }
            | EndlessPreamble { .. }
            | RecordReadAsHeader(_)
            | HeaderReadAsRecord(_)
            | SecondHeader { .. }
            | RowNames
            | OutOfLine(_)
            | AnotherTable(_)
            | Comment(_)
            | Table
            | Format(_)
            | Conll
            | ConllColumns
            | NulSeparated
            | NameTaken { .. }
            | NameRepeated(_)
            | NoStart
            | Total
            | FirstTotal(_) => ErrorKind::Ambiguous,
        }
    }

    /// Returns the name of the input, escaped for printing, or `None` if the error is about all the
    /// inputs together.
    pub fn input(&self) -> Option<&str> {
        self.0.input.as_ref().map(Name::as_str)
    }

    /// Returns the line number in the input, counting from 1, if the error is about a particular
    /// line.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// Returns the underlying I/O error, if the operating system or the caller's own reader failed.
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
    /// Converts this fault to an [`Error`], which has the input's name and an absolute line number.
    /// `first_line` is the line of `input` on which the text that was examined starts.
    pub fn in_input(self, input: &Name, first_line: u64) -> Error {
        Error::new(Some(input), Some(first_line + self.line), self.problem)
    }
}
