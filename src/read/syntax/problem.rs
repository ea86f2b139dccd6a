//! Everything that can be wrong or ambiguous in an input's text, with the message for each case.
//!
//! The stages of reading create a [`Problem`], and [`Error`](super::Error) prints it after the
//! input's name and line. A message says what is wrong, and gives any remedy that lies outside the
//! program. It names no flags, because the library prints it too. `cli/advice.rs` appends the
//! advice about flags.

use super::amount::NumberUnit;
use super::marks::{LineEnd, Quoting, Separator};
use super::number::{Decimal, Unusable};
use crate::message::counted;

/// A problem found in a piece of the input, with a line number that is relative to that piece. The
/// caller knows where the piece starts, and converts the fault to an `Error` with an absolute line
/// number.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    /// The line of the problem, counting from 0 at the first line of the text that was examined.
    pub line: u64,
    pub problem: Problem,
}

impl Fault {
    /// Returns this fault with its line number increased by `lines`, to account for earlier text.
    pub fn after(self, lines: u64) -> Self {
        Self { line: self.line + lines, ..self }
    }
}

/// What is wrong or ambiguous in an input's text. Each variant has the message for one error or
/// warning.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Problem {
    // The variants in this group are for text that cannot be split into records.
    #[error("record is longer than {0} bytes")]
    TooLong(usize),
    #[error("the header is longer than the limit of {0} bytes; check that the input has records")]
    LongHeader(usize),
    /// A header or record is too long to fit in memory. Holds the number of its bytes that had been
    /// read when memory ran out.
    #[error(
        "there is not enough memory for the header or record that starts here, which is at least \
         {} MiB long; check that the input is in the expected format, or run with more memory",
        .0 >> 20
    )]
    NoMemory(usize),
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
    #[error("found no complete record after reading more bytes than one record may have")]
    NoRecord,
    /// A line that should start a record does not. Holds the format's name and the character that
    /// starts its records, such as `>` for FASTA.
    #[error("a {0} record should start here, but the line does not begin with {1}")]
    NoRecordStart(&'static str, char),
    /// Holds the keyword of the line that should end the header, such as ARFF's `@data`.
    #[error("the header has no {0} line to end it")]
    UnendedHeader(&'static str),
    /// The text breaks the rules of its format. The format supplies the whole message, including
    /// the remedy.
    #[error("{0}")]
    Malformed(String),

    // The variants in this group are for input that does not have one record on each line, such as
    // a tar archive or a JSON array. They are only warnings if the input can be read anyway.
    #[error("is a tar archive, not text; extract its files, or pipe them in with `tar -xOf FILE`")]
    TarArchive,
    #[error(
        "is a JSON array, and JSON Lines needs an object on each line; \
         pipe it through `jq -c '.[]'`"
    )]
    JsonArray,
    #[error(
        "is JSON that spans several lines, and JSON Lines needs an object on each line; \
         pipe it through `jq -c .`, or `jq -c '.KEY[]'` if its records are in an array named KEY"
    )]
    JsonOverLines,
    #[error("is named like a CoNLL file, whose sentences span lines, but was read as plain lines")]
    Conll,
    /// The same case as `Conll`, in a run that reads a column of each line.
    #[error("is named like a CoNLL file, whose sentences span lines, but was read as a table")]
    ConllColumns,
    #[error("has NUL bytes between its names or records, but was read as lines")]
    NulSeparated,

    // The variants in this group are for a requested column that cannot be found, or a record whose
    // columns cannot be read.
    #[error("there is no column {column}; {known}")]
    NoSuchColumn { column: String, known: KnownColumns },
    /// A field named by `-g` or `--cluster-by` is in none of the first records. The format lets a
    /// record omit fields, as JSON Lines does, so later records may still have it.
    #[error("there is no column {column}; {known}")]
    UnseenKey { column: String, known: KnownColumns },
    /// A warning that a field named by `-g` or `--cluster-by` is in none of the first records. It
    /// is given instead of the error `UnseenKey` when `--ragged` allows missing fields.
    #[error("none of the first records has the field {column}, so it is read as empty; {known}")]
    EmptyKey { column: String, known: KnownColumns },
    /// The `--fields` pattern matches none of the first records. This warning is given only with
    /// `--ragged`, because a record that does not match is otherwise a bad record.
    #[error("none of the first records matches the pattern, so their keys are read as empty")]
    NoFieldsMatch,
    /// A column was not found, because lines such as comments hid that the input is JSON Lines.
    /// Holds the number of those lines, and the prefix of any that may also follow the records.
    #[error("looks like JSON Lines, but was read as a table, so the column was not found")]
    HiddenJson { lines: u64, comment: Option<&'static str> },
    #[error("there is no column {0}, because these records have no named columns")]
    NoColumns(String),
    #[error("columns {0} and {1} are both named {2}; give the column by number")]
    TwoColumns(usize, usize, String),
    #[error("{flaw}")]
    BadRecord { flaw: RecordFlaw, may_be_comment: bool, context: RecordContext },

    // The variants in this group are for inputs that are inconsistent with each other, or that
    // change during the run.
    #[error("header {ours} differs from the first input's {theirs}")]
    OtherHeader { ours: String, theirs: String },
    #[error(
        "has the columns {ours}, but the first input has {theirs}; sample the files separately"
    )]
    OtherColumns { ours: String, theirs: String },
    #[error(
        "declares {ours}, but the first input declares {theirs}; \
         make the declarations the same, or sample the files separately"
    )]
    OtherDeclaration { ours: String, theirs: String },
    #[error(
        "has {ours} where an earlier input has {theirs}; \
         convert them to one unit, or sample the files separately"
    )]
    OtherUnit { ours: NumberUnit, theirs: NumberUnit },
    #[error(
        "a second header here names different columns from the first; \
         split the input at this header and sample each piece separately"
    )]
    SecondColumns,
    #[error(
        "the header has lines that the first input's header lacks, such as {0}, and they are not \
         printed; sample the files separately to keep those lines"
    )]
    ExtraHeaderLines(String),
    /// A pipe was slow, so sampling started with a layout (separator, header and so on) guessed
    /// from its first few lines, and later lines contradict that guess. Holds the settings that
    /// would have read the input correctly.
    #[error(
        "the layout was guessed from the first lines, and later lines show that the guess was wrong"
    )]
    WrongGuess(Vec<Setting>),
    #[error("changed between two readings; sample a copy, or pipe it in")]
    Changed,
    #[error("was truncated while it was read")]
    Truncated,
    #[error(
        "replacing this file would lose the lines of its header that the first input's header \
         lacks, such as {0}; write to another file, or sample the files separately"
    )]
    LostHeaderLines(String),
    /// An output would replace an input that is read as the wrong kind. Holds the note about that.
    #[error("is not replaced, because it would be damaged; it {0}")]
    WouldDamage(Box<Problem>),

    // The variants in this group are for text that can be read in more than one way. Each `String`
    // in them is a row of the input, already put in quotes for the message.
    #[error("has carriage returns (CR) that may be line ends, but were read as ordinary text")]
    LineEnd,
    /// Two separators fit equally well. `None` means reading each row as a single column.
    #[error("the separator could be {} or {}, and they give different columns", or_none(*.0), or_none(*.1))]
    Separator(Option<Separator>, Option<Separator>),
    #[error(
        "each line starts with a count, as `uniq -c` prints, but the input was read as a table, \
         so the text after a count was taken for a part of the weight"
    )]
    Counts,
    #[error(
        "the numbers seem to be followed by different units, as in 1.5 GB, which were not read"
    )]
    DetachedUnits,
    #[error("has quoted text with blanks in it, which was split into separate columns")]
    QuotedWords,
    /// A quoted field seems to span lines, but its quoting is not valid CSV. Holds the quote
    /// character that opens the field, which is `"` or `'`.
    #[error("a field seems to continue on the next line, but its quotes do not follow CSV's rules")]
    TornField(u8),
    #[error(
        "a field seems to continue on the next line after a backslash, \
         but the record was ended at the line break"
    )]
    EscapedLineEnd,
    /// Holds the table's separator.
    #[error("a field opens a quote and does not close it, so the quote was read as ordinary text")]
    OpenQuote(Separator),
    #[error("quotes join several lines into one record, but each line looks like a whole row")]
    MergedRows,
    #[error("a field's quotes do not pair up, so the record was ended at the line break")]
    UnpairedQuotes,
    /// The line `text` could be a title above the table, or a row of the table. `lines` is the
    /// number of lines from that possible title down to the start of the table.
    #[error("cannot tell whether {text} is a title or part of the table")]
    Title { text: String, lines: u64 },
    #[error("found no table within the limit of {lines} comment lines or {} MiB of comments", bytes >> 20)]
    EndlessPreamble { lines: usize, bytes: usize },
    #[error("{0} may be a record, but was read as the header")]
    RecordReadAsHeader(String),
    #[error("{0} may be a header, but was read as a record")]
    HeaderReadAsRecord(String),
    /// The row `text` was read as a record, but may belong to the header. `lines` is the number of
    /// lines that the header would have if it included that row.
    #[error("{text} may be a second header row or a row of units, but was read as a record")]
    SecondHeader { text: String, lines: u64 },
    #[error(
        "the rows have one more column than the header, \
         and the first name was assumed to belong to the first column"
    )]
    RowNames,
    /// Holds the name of the column, already put in quotes.
    #[error(
        "the word that was read as {0} does not stand under that name, \
         because a cell is empty or a value has a blank in it"
    )]
    OutOfLine(String),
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
    #[error(
        "the last row looks like a total, and was kept as a record; \
         if it is a total, remove it first, for example with `sed '$d'`"
    )]
    Total,
    #[error("{0} looks like a total, and was kept as a record")]
    FirstTotal(String),

    // The variants in this group warn that a field which `--add` appends to each record has the
    // same name as a field of the input.
    #[error("already has a field named \"{taken}\", so the added field is named \"{free}\"")]
    NameTaken { taken: String, free: String },
    #[error(
        "already has a column named \"{0}\", and the added column has the same name; \
         rename one of them, or refer to them by number"
    )]
    NameRepeated(&'static str),

    // The variants in this group are warnings about lines and records that were skipped.
    #[error("skipped {}, starting with {text}", counted(*count, "title line"))]
    Skipped { text: String, count: u64 },
    #[error("skipped {}", counted(*.0, "empty row"))]
    EmptyRows(u64),
    #[error("skipped {}", counted(*.0, "comment line"))]
    Comments(u64),
    #[error("skipped {} among the records, such as a second header or sequences", counted(*.0, "non-record line"))]
    OtherLines(u64),
    /// Holds the number of lines that were not sampled, but were written back to the output that
    /// replaces their file.
    #[error(
        "the replaced file had {}, such as a second header or sequences; header lines were merged \
         into its header, and any others were kept below its records",
        counted(*.0, "non-record line")
    )]
    KeptLines(u64),
    #[error("skipped {}; the first is {first}", counted(*count, "bad record"))]
    BadRecords { count: u64, first: String },
    #[error("all weights are 0, so nothing is drawn")]
    NoWeight,
}

impl Problem {
    /// Returns whether this note says that the input is read as the wrong kind, such as FASTQ or a
    /// JSON array as lines. The sample is then not a valid file, and must not replace the input.
    pub fn is_of_wrong_kind(&self) -> bool {
        use Problem::*;
        matches!(
            self,
            TarArchive
                | JsonArray
                | JsonOverLines
                | Conll
                | ConllColumns
                | NulSeparated
                | Table
                | Format(_)
        )
    }

    /// If this is a warning that a field appended by `--add` has the same name as a field of the
    /// input, returns that name.
    pub fn field(&self) -> Option<&str> {
        match self {
            Self::NameTaken { taken, .. } => Some(taken),
            Self::NameRepeated(name) => Some(name),
            _ => None,
        }
    }
}

/// The columns that an input has. They are listed in the error for a requested column that is not
/// among them.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum KnownColumns {
    /// The columns are named by the input's header. `names` lists the first ones, quoted.
    #[error("the header has {}: {names}", counted(*count as u64, "column"))]
    InHeader { count: usize, names: String },
    /// The same case as `InHeader`, for a header that no option asked for.
    #[error("the first row was read as the header, and has {}: {names}", counted(*count as u64, "column"))]
    InAssumedHeader { count: usize, names: String },
    /// The columns are defined by a file format or by a `--fields` pattern, and not by a header.
    /// Holds a ready-made description of them for the message.
    #[error("{0}")]
    Described(String),
}

/// The facts about an input that decide which flag the error for a bad record suggests.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecordContext {
    /// True if the input has a header that no option asked for.
    pub is_header_assumed: bool,
    pub head: HeadQuality,
}

/// How many of the records in the head are bad.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeadQuality {
    /// At most half are bad.
    MostlyGood,
    /// More than half are bad, so the fault is probably in the options and not in the records.
    MostlyBad,
    /// Only the first few lack a column, so they are probably a banner and not records. Holds the
    /// number of lines that they take up.
    BadAtTop(u64),
}

/// The purpose of a number that is read from a record: a weight for `-w`, or a cost for `--budget`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NumberRole {
    #[error("weight")]
    Weight,
    #[error("cost")]
    Cost,
}

/// Which kind of field is missing from a record. This decides whether the record could still be
/// used, with an empty value for that field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lack {
    /// The record lacks only a key column, and would be valid with an empty value there.
    KeyOnly,
    /// The record lacks a weight, a cost, or a column that its format requires.
    Required,
}

/// The reason why one record cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum RecordFlaw {
    #[error("record has {} but the header has {header}", counted(*fields as u64, "field"))]
    Short { fields: usize, header: usize },
    #[error(
        "record has {fields} fields but the header has {header}; quote any field that contains the separator"
    )]
    Long { fields: usize, header: usize },
    /// The header has `header` fields, and every record at the start of the input has one more. The
    /// fault is therefore not in any single record.
    #[error(
        "the header has {} but the records under it have {}; if they start with a row name, \
         as R writes them, add a name for that column to the header, and otherwise quote any \
         field that contains the separator",
        counted(*header as u64, "field"),
        header + 1
    )]
    ShortHeader { header: usize },
    /// The parser for the input's format could not read the record. Holds its explanation, which is
    /// printed after the word "record".
    #[error("record {0}")]
    Unreadable(&'static str),
    /// The record lacks a column. `fields` is its number of fields, if it is a row of a table.
    #[error("record has {}no {column}", fields.map(|n| counted(n as u64, "field") + ", so ").unwrap_or_default())]
    Missing { column: String, fields: Option<usize>, lack: Lack },
    #[error("record does not match the regular expression that defines the columns")]
    Unmatched(Lack),
    #[error("{role} {value} in {column} {}", reason(*why, *decimal))]
    Number { role: NumberRole, value: String, column: String, why: Unusable, decimal: Decimal },
    #[error("found no timestamp that gives the {unit} in {}", column.as_deref().unwrap_or("the record"))]
    NoTimestamp { unit: &'static str, column: Option<String> },
    #[error("cannot tell whether the day or the month comes first in {0}")]
    DayOrMonth(String),
}

impl RecordFlaw {
    /// Returns true if the record may be valid, and only its decimal mark, its unit or the order of
    /// its day and month is in doubt. `--skip-bad` does not skip it, because that would bias the
    /// sample.
    pub fn is_undecided(&self) -> bool {
        matches!(self, Self::Number { why, decimal, .. } if why.is_undecided(*decimal))
            || matches!(self, Self::DayOrMonth(_))
    }
}

/// A setting that detection guessed wrongly, with its correct value. The command line turns each
/// one into the flag that the user should give.
#[derive(Clone, Debug, PartialEq)]
pub enum Setting {
    Format(&'static str),
    LineEnd(LineEnd),
    /// The correct field separator, or `None` if the guessed one is known to be wrong but the
    /// correct one is not known.
    Separator(Option<Separator>),
    Quoting(Quoting),
    Skip(u64),
    HeaderLines(u64),
    Comments(bool),
    Decimal(Decimal),
    Ragged,
    /// A name was matched to the wrong column, which giving the column by number avoids.
    ColumnNumbers,
    /// The first weights and the later ones are in different units. No flag helps, so the user must
    /// convert them.
    OneUnit,
}

fn or_none(separator: Option<Separator>) -> String {
    separator.map_or("none".into(), |separator| separator.to_string())
}

/// Returns the end of the message about an unusable number, such as "is negative".
fn reason(why: Unusable, decimal: Decimal) -> String {
    let reason = match (why, decimal) {
        (Unusable::OtherUnit { column, .. }, _) => {
            return format!("does not go with the column's {column}; convert them all to one unit");
        }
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
            "depends on the decimal mark, which the first records do not show"
        }
    };
    reason.into()
}
