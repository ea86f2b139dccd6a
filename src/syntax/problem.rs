//! Everything that can be wrong with an input's text, or in doubt about it.
//!
//! The words here say what the matter is, and any remedy that lies outside the program. They name no
//! flags: the command line adds that advice.

use super::marks::{LineEnd, Quoting, Separator};
use super::number::{Decimal, Unusable};
use crate::message::counted;

/// A problem, and where it is.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    /// An offset from the first line of the text that was being looked at.
    pub line: u64,
    pub problem: Problem,
}

impl Fault {
    /// The same fault in a text that has `lines` more on top.
    pub fn after(self, lines: u64) -> Self {
        Self { line: self.line + lines, ..self }
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Problem {
    // Records that cannot be told apart.
    #[error("record is longer than {0} bytes")]
    TooLong(usize),
    #[error("a quote opened here is never closed")]
    UnclosedQuote,
    #[error("a quote opened here is still open after {0} bytes")]
    LongQuote(usize),
    #[error("a quote opened here closes {} later, in the middle of a field", counted(*.0, "line"))]
    StrayQuote(u64),
    #[error("found a line feed (LF), but the earlier lines end in CR alone")]
    LineFeed,
    #[error("the last record has only {found} of its {wanted} lines")]
    ShortRecord { found: u64, wanted: u64 },
    #[error("found no record within the maximum record size")]
    NoRecord,
    #[error("a {0} record should start here, but the line does not begin with {1}")]
    NoRecordStart(&'static str, char),
    #[error("the header has no {0} line to end it")]
    UnendedHeader(&'static str),
    /// What a format has to say of a text that breaks its rules, with the remedy.
    #[error("{0}")]
    Malformed(String),

    // Columns that cannot be found, and records whose columns cannot be read.
    #[error("there is no column {column}; {known}")]
    NoSuchColumn { column: String, known: KnownColumns },
    #[error("there is no column {0}, because these records have no named columns")]
    NoColumns(String),
    #[error("columns {0} and {1} are both named {2}; give the column by number")]
    TwoColumns(usize, usize, String),
    #[error("{flaw}")]
    BadRecord { flaw: RecordFlaw, may_be_comment: bool },

    // Inputs that do not agree, with each other or with themselves.
    #[error("header {ours} differs from the first input's {theirs}")]
    OtherHeader { ours: String, theirs: String },
    #[error(
        "has the columns {ours}, but the first input has {theirs}; sample the files separately"
    )]
    OtherColumns { ours: String, theirs: String },
    #[error(
        "a second header here names different columns from the first; \
         split the input at this header and sample each piece separately"
    )]
    SecondColumns,
    #[error(
        "the header has lines that the first input's header lacks, and they are not printed; \
         sample the files separately to keep those lines"
    )]
    OtherBlock,
    #[error(
        "the layout was guessed from the first lines, and later lines show that the guess was wrong"
    )]
    WrongGuess(Vec<Setting>),
    #[error("changed between two readings; sample a copy, or pipe it in")]
    Changed,
    #[error("was truncated while it was read")]
    Truncated,
    #[error(
        "replacing this file would lose the lines above its table, \
         because records of an earlier input have already been written; \
         name it as the first input, or write to another file"
    )]
    LatePreamble,

    // Doubts. Each text is that of a row, quoted for a message.
    #[error("has carriage returns (CR) that may be line ends, but were read as ordinary text")]
    LineEnd,
    /// `None` stands for a single column.
    #[error("the separator could be {} or {}, and they give different columns", or_none(*.0), or_none(*.1))]
    Separator(Option<Separator>, Option<Separator>),
    #[error("has quoted text with blanks in it, which was split into separate columns")]
    QuotedWords,
    /// With the quote that the field opens with.
    #[error("a field seems to continue on the next line, but its quotes do not follow CSV's rules")]
    TornField(u8),
    #[error(
        "a field seems to continue on the next line after a backslash, \
         but the record was ended at the line break"
    )]
    EscapedLineEnd,
    #[error("a field opens a quote and does not close it, so the quote was read as ordinary text")]
    OpenQuote,
    #[error("a field's quotes do not pair up, so the record was ended at the line break")]
    UnpairedQuotes,
    /// With the number of lines from the row to the table.
    #[error("cannot tell whether {text} is a title or part of the table")]
    Title { text: String, lines: u64 },
    #[error("found no table within the limit of {lines} comment lines or {} MiB of comments", bytes >> 20)]
    EndlessPreamble { lines: usize, bytes: usize },
    #[error("{0} may be a record, but was read as the header")]
    PinnedHeader(String),
    #[error("{0} may be a header, but was read as a record")]
    SampledHeader(String),
    /// With the number of lines that the header would then have.
    #[error("{text} may be a second header row or a row of units, but was read as a record")]
    SecondHeader { text: String, lines: u64 },
    #[error(
        "the rows have one more column than the header, \
         and the first name was assumed to belong to the first column"
    )]
    RowNames,
    #[error("{0} may be the header of another table")]
    AnotherTable(String),
    #[error("{0} may be a comment, but was read as a record")]
    Comment(String),
    #[error("looks like a table, but was read as plain lines")]
    Table,
    #[error("looks like {}, but was not read in that format", .0.to_uppercase())]
    Format(&'static str),
    #[error("none of the first lines starts a record, so they were all read as one record")]
    NoStart,
    #[error("the last row looks like a total, and was kept as a record")]
    Total,

    // Reports of what was left out.
    #[error("skipped {}, starting with {text}", counted(*count, "title line"))]
    Skipped { text: String, count: u64 },
    #[error("skipped {}", counted(*.0, "empty row"))]
    EmptyRows(u64),
    #[error("skipped {}", counted(*.0, "comment line"))]
    Comments(u64),
    #[error("skipped {} among the records, such as a second header or sequences", counted(*.0, "non-record line"))]
    OtherLines(u64),
    #[error("skipped {}; the first is {first}", counted(*count, "bad record"))]
    BadRecords { count: u64, first: String },
    #[error("all weights are 0, so nothing is drawn")]
    NoWeight,
}

/// The columns that an input does have, for the message about one that it lacks.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum KnownColumns {
    /// The columns are named by the input's header. `names` lists the first ones, quoted.
    #[error("the header has {}: {names}", counted(*count as u64, "column"))]
    InHeader { count: usize, names: String },
    /// The columns are set by a format or by a pattern, which describes them in its own words.
    #[error("{0}")]
    Described(String),
}

/// What a number in a record is read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NumberRole {
    #[error("weight")]
    Weight,
    #[error("cost")]
    Cost,
}

/// Why one record cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum RecordFlaw {
    #[error("record has {} but the header has {header}", counted(*fields as u64, "field"))]
    Short { fields: usize, header: usize },
    #[error(
        "record has {fields} fields but the header has {header}; quote any field that contains the separator"
    )]
    Long { fields: usize, header: usize },
    #[error("record {0}")]
    Unreadable(&'static str),
    /// With the number of fields, if the record is a table's row.
    #[error("record has {}no {column}", fields.map(|n| counted(n as u64, "field") + ", so ").unwrap_or_default())]
    Missing { column: String, fields: Option<usize> },
    #[error("{role} {value} in {column} {}", reason(*why, *decimal))]
    Number { role: NumberRole, value: String, column: String, why: Unusable, decimal: Decimal },
}

impl RecordFlaw {
    pub fn is_undecided(&self) -> bool {
        matches!(self, Self::Number { why, decimal, .. } if why.is_undecided(*decimal))
    }
}

/// A part of a layout that could have been stated, and was guessed wrong.
#[derive(Clone, Debug, PartialEq)]
pub enum Setting {
    Format(&'static str),
    LineEnd(LineEnd),
    /// `None` if it is known only that the guess was wrong.
    Separator(Option<Separator>),
    Quoting(Quoting),
    Skip(u64),
    HeaderLines(u64),
    Comments(bool),
    Decimal(Decimal),
    Ragged,
}

fn or_none(separator: Option<Separator>) -> String {
    separator.map_or("none".into(), |separator| separator.to_string())
}

fn reason(why: Unusable, decimal: Decimal) -> &'static str {
    match (why, decimal) {
        (Unusable::Empty, _) => "is empty",
        (Unusable::NotANumber, _) => "is not a number",
        (Unusable::Negative, _) => "is negative",
        (Unusable::OutOfRange, _) => "is outside the range 5e-324 to 1.7e308",
        (Unusable::Ambiguous, _) => "can be read two ways, depending on the decimal mark",
        (Unusable::OtherConvention, Decimal::Point) => {
            "is not valid when the decimal mark is a point"
        }
        (Unusable::OtherConvention, Decimal::Comma) => {
            "is not valid when the decimal mark is a comma"
        }
        (Unusable::OtherConvention, _) => {
            "has a comma, but the first records do not show which decimal mark is used"
        }
    }
}
