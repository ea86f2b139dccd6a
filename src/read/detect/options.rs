//! What the user has stated about how to read the input.
//!
//! The command line and the library's `Reader` both fill in a [`ReadOptions`]. Every step of
//! detection consults it, and detects only what it leaves unstated.

use std::num::NonZeroU64;
use std::path::Path;

use super::cells::DELIMITERS;
use crate::read::columns::computed::Computation;
use crate::read::columns::{Column, ShortRows};
use crate::read::formats::{Added, Captures, Format, LateClashes, Structure};
use crate::read::framing::{Framing, LONGEST_RECORD, RuleRef};
use crate::read::syntax::{Decimal, LineEnd, Prefix, Quoting, Separator, number};

/// The limit on a header's length in bytes. That is room for some 30 million `@SQ` lines in SAM.
const LONGEST_HEADER: usize = 1 << 30;

/// The settings for reading an input. A setting such as the separator or the line end is detected
/// from the input if it is `None` here.
#[derive(Clone, Debug)]
pub struct ReadOptions {
    pub kind: InputKind,
    /// True if the user has named a format, and has not left that to the file name or the content.
    pub is_format_stated: bool,
    /// The fixed format that the first file's name suggests.
    pub named_format: Option<&'static Format>,
    /// The format's name as the user gave it, or else the first file's extension. It tells variants
    /// of one format apart, such as `gtf` and `gff`.
    pub format_name: String,
    pub separator: Option<Separator>,
    pub quotes: Quotes,
    pub header: Option<HeaderRow>,
    /// The prefix that marks a line as a comment (`--comment`).
    pub comment: Option<Prefix>,
    /// Whether a record may lack fields, which are then empty (`--ragged`).
    pub short_rows: Option<ShortRows>,
    pub bad_records: BadRecords,
    pub line_end: Option<LineEnd>,
    /// The number of lines to drop from the top of each input (`--skip`). Any number, even zero,
    /// turns off the search for a preamble.
    pub skip: Option<u64>,
    pub decimal: Option<Decimal>,
    pub weight: Option<Column>,
    /// The columns that make up a record's key.
    pub keys: Vec<Column>,
    /// The column that gives each record's cost, for `--budget`.
    pub cost: Option<Column>,
    /// The regex of `--fields`. Its capture groups are used as the columns, in place of the input's
    /// own.
    pub fields: Option<Captures>,
    /// The fields that will be added to the records, by `--add` or `--chances`.
    pub added: Vec<Added>,
    /// Collects warnings about records, found while sampling, that already have a field with the
    /// same name as one that is being added.
    pub late_clashes: LateClashes,
    pub depth: Depth,
    /// The greatest length of a record, in bytes. A longer record is an error.
    pub max_record: usize,
    /// The greatest length of a format's header, in bytes. A longer header is an error.
    pub max_header: usize,
}

/// What the flags and the file name say about the kind of input, before any of it has been read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputKind {
    /// Plain lines, as the user requested, with this number of lines in each record.
    Lines(NonZeroU64),
    /// Single lines, because the user said nothing else. Detection may still recognise a fixed
    /// format, or warn that the input looks like a table.
    LinesByDefault,
    /// A delimited table, such as CSV or TSV.
    Table,
    /// A list, which is read as cut would read it, unless a header shows it to be a table.
    List,
    /// Columns were requested, but no format. The input may be a delimited table, a fixed format,
    /// or words separated by blanks, as in a log.
    Unstated,
    /// A fixed format, such as FASTQ: one whose [`Syntax`](crate::read::formats::Syntax) defines
    /// its records and columns.
    Fixed(&'static Format),
    /// Records of several lines, each starting at a line that matches `--record-start`.
    Grouped(RuleRef),
}

impl InputKind {
    pub const SINGLE_LINES: Self = Self::Lines(NonZeroU64::MIN);

    /// Returns whether the input is known to have a delimiter, so that it may well be a table.
    pub(super) fn is_delimited(self) -> bool {
        matches!(self, Self::Table | Self::List)
    }
}

/// What the user has stated about quoted fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quotes {
    Unstated,
    /// Quotes enclose fields as in CSV, whatever the separator is. Only the way that a quote is
    /// escaped inside a field is left to detection.
    Count,
    Stated(Quoting),
}

/// What the user has stated about the header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeaderRow {
    Present,
    Absent,
    /// The header is exactly this number of lines, whatever they contain (`--header-lines`).
    Lines(NonZeroU64),
}

/// What to do with a record whose columns cannot be read, such as one with an invalid weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BadRecords {
    Fail,
    Skip,
}

/// How much input detection may wait for on a slow pipe before it returns the first records.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    /// Wait for the whole head or for the end of the input, so that the layout is final.
    Head,
    /// Guess the layout as soon as there is a record, and check the guess as more input is read.
    /// This is for the modes that print records while they are still reading.
    FirstRecord,
}

impl ReadOptions {
    /// Returns options that leave everything except the kind of input to detection.
    pub fn new(kind: InputKind) -> Self {
        Self {
            kind,
            is_format_stated: false,
            named_format: None,
            format_name: String::new(),
            fields: None,
            separator: None,
            quotes: Quotes::Unstated,
            header: None,
            comment: None,
            short_rows: None,
            bad_records: BadRecords::Fail,
            line_end: None,
            skip: None,
            decimal: None,
            weight: None,
            keys: Vec::new(),
            cost: None,
            added: Vec::new(),
            late_clashes: LateClashes::default(),
            depth: Depth::Head,
            max_record: LONGEST_RECORD,
            max_header: LONGEST_HEADER,
        }
    }

    /// Sets `kind` from the `stated` format, the first file's name and the other options, so call
    /// this after setting those. Also sets `named_format`, and the separator if the format implies
    /// one.
    pub fn settle_kind(&mut self, stated: Option<&'static Format>, first_path: Option<&Path>) {
        self.is_format_stated = stated.is_some();
        let named = first_path.and_then(|path| Format::of_file(&path.to_string_lossy()));
        // A file name such as `reads.fastq` is only a hint of its format, which the content must
        // confirm later.
        self.named_format = named.filter(|format| format.syntax().is_some());
        let format = stated.or(named.filter(|format| format.syntax().is_none()));
        self.kind = match (format.map(|format| (format, &format.structure)), self.separator) {
            (Some((_, Structure::Lines)), _) => InputKind::SINGLE_LINES,
            (Some((format, Structure::Fixed(_))), _) => InputKind::Fixed(format),
            (Some((_, Structure::Table(own))), None) => {
                self.separator = *own;
                InputKind::Table
            }
            (None, Some(Separator::Byte(byte))) if self.may_be_list(byte) => InputKind::List,
            (Some((_, Structure::Table(None))), _) | (_, Some(Separator::Byte(_))) => {
                InputKind::Table
            }
            _ if self.reads_own_columns() => InputKind::Unstated,
            _ if matches!(self.quotes, Quotes::Stated(Quoting::Csv(_))) => InputKind::Table,
            _ => InputKind::LinesByDefault,
        };
    }

    /// Returns whether neither the `separator` nor any other option implies a table.
    fn may_be_list(&self, separator: u8) -> bool {
        !DELIMITERS.contains(&separator)
            && !self.states_header()
            && !self.has_named_column()
            && !matches!(self.quotes, Quotes::Stated(Quoting::Csv(_)))
    }

    /// Returns the default for `max_record`, which depends on the format that is expected.
    pub fn usual_max_record(&self) -> usize {
        self.expected_framing().rule().map_or(LONGEST_RECORD, |rule| rule.longest_record())
    }

    /// Returns all the requested columns: the weight, then the keys, then the cost.
    pub fn columns(&self) -> impl Iterator<Item = &Column> {
        self.weight.iter().chain(&self.keys).chain(&self.cost)
    }

    /// Returns the requested columns that are given by name and not by number.
    pub(super) fn names(&self) -> impl Iterator<Item = &Column> {
        self.columns().filter(|column| column.number().is_none())
    }

    /// Returns whether a column that a table itself must contain is given by name.
    pub fn has_named_column(&self) -> bool {
        let is_name = |column: Column| column.number().is_none();
        self.fields.is_none() && self.names().filter_map(Column::stored).any(is_name)
    }

    pub(super) fn is_weight_first_column(&self) -> bool {
        self.weight.as_ref().is_some_and(|column| column.number() == Some(1))
    }

    pub fn reads_columns(&self) -> bool {
        self.columns().next().is_some()
    }

    /// Returns whether a column is read that the input itself must contain, such as `3` or the
    /// `msg` of `msg@shape`. `@shape` and the capture groups of `--fields` do not count.
    pub fn reads_own_columns(&self) -> bool {
        self.fields.is_none() && self.columns().any(|column| column.stored().is_some())
    }

    /// Returns whether a column is read that the input must contain, or that it may contain, as a
    /// table may have a real column called `@shape`.
    pub fn may_read_own_columns(&self) -> bool {
        let may_be_own = |column: &Column| {
            column.stored().is_some()
                || column.computation().is_some_and(|(_, how)| how != Computation::Bytes)
        };
        self.fields.is_none() && self.columns().any(may_be_own)
    }

    /// Returns whether a key is cut from a timestamp, which a record of any kind may lack.
    pub fn reads_timestamps(&self) -> bool {
        self.keys.iter().any(|key| matches!(key.computation(), Some((_, Computation::Time(_)))))
    }

    /// Returns how `kind` divides the input into records, before the content is considered.
    pub fn framing(&self) -> Framing {
        match self.kind {
            InputKind::Lines(count) => Framing::Lines(count),
            InputKind::LinesByDefault => Framing::SINGLE_LINES,
            InputKind::Table | InputKind::List | InputKind::Unstated => Framing::Table,
            InputKind::Fixed(format) => format
                .syntax()
                .map_or(Framing::SINGLE_LINES, |syntax| Framing::Grouped(RuleRef(syntax.records))),
            InputKind::Grouped(rule) => Framing::Grouped(rule),
        }
    }

    /// Returns these options with only the columns that a table must itself contain. `@shape` and
    /// the capture groups of `--fields` are no evidence of a table's layout, and `msg@shape` is
    /// evidence of a column `msg`. But if `head` suggests that the table has a real column called
    /// `@shape` or `msg@shape`, that name is kept as an ordinary one.
    pub(super) fn for_tables(&self, head: &[u8]) -> Self {
        let stored = |column: &Column| match self.fields {
            Some(_) => None,
            // A header's names match in any letter case, whereas `@SHAPE` is never computed.
            None if may_be_real(column, head) => Some(Column(column.0.to_ascii_uppercase())),
            None => column.stored(),
        };
        // In `-w msg@bytes`, `msg` need not hold numbers, so detection treats it as a key column.
        let is_number =
            |column: &&Column| matches!(column.computation(), None | Some((_, Computation::Abs)));
        let others = self.weight.iter().chain(&self.cost).filter(|column| !is_number(column));
        Self {
            weight: self.weight.as_ref().filter(is_number).and_then(stored),
            cost: self.cost.as_ref().filter(is_number).and_then(stored),
            keys: self.keys.iter().chain(others).filter_map(stored).collect(),
            ..self.clone()
        }
    }

    /// Returns how the input will be divided into records, assuming that its content is in the
    /// format that its file name suggests.
    pub fn expected_framing(&self) -> Framing {
        let named =
            self.named_format.filter(|named| self.leaves_open(named)).and_then(Format::syntax);
        named.map_or_else(|| self.framing(), |syntax| Framing::Grouped(RuleRef(syntax.records)))
    }

    /// Returns whether no flag says to read the input in another way, so that its file name or
    /// content may select the fixed format `format`.
    pub(super) fn leaves_open(&self, format: &Format) -> bool {
        matches!(self.kind, InputKind::LinesByDefault | InputKind::Unstated)
            && (self.short_rows.is_none()
                || !self.reads_own_columns()
                || format.has_optional_fields())
            && self.separator.is_none()
            && self.quotes == Quotes::Unstated
            && self.header.is_none()
            && self.skip.is_none()
            && self.line_end != Some(LineEnd::Nul)
    }

    pub(super) fn states_header(&self) -> bool {
        !matches!(self.header, None | Some(HeaderRow::Absent))
    }

    pub(super) fn seeks_preamble(&self) -> bool {
        self.framing().is_table()
            && self.skip.is_none()
            && matches!(self.header, None | Some(HeaderRow::Present))
    }

    /// Returns whether records are split into fields, so that a separator has to be found.
    pub fn has_fields(&self) -> bool {
        self.framing().is_table() || self.reads_columns()
    }
}

/// Returns whether the table that starts with `head` may have a real column with the name of the
/// computed `column`.
fn may_be_real(column: &Column, head: &[u8]) -> bool {
    const MOST_TITLES: usize = 20;
    // A log may mention `@shape` too. The name must therefore be a whole word near the top, and not
    // in a command such as `rsample -g @shape`.
    let is_header = |line: &[u8]| {
        let words = line.split(|byte| *byte == b' ' || DELIMITERS.contains(byte)).map(number::bare);
        column.is_among(words.clone()) && !words.clone().any(|word| matches!(word, [b'-', _, ..]))
    };
    match column.computation() {
        // `@file` and `@bytes` are looked for only in the first line, which `chain` does.
        None | Some((None, Computation::Bytes)) => false,
        Some((None, _)) => head.split(|&byte| byte == b'\n').take(MOST_TITLES + 1).any(is_header),
        Some((Some(_), _)) => {
            let name = column.0.to_ascii_lowercase();
            memchr::memmem::find(&head.to_ascii_lowercase(), name.as_bytes()).is_some()
        }
    }
}
