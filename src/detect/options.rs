//! What the user has said about the input.

use std::num::NonZeroU64;
use std::path::Path;

use regex::bytes::Regex;

use crate::columns::{Column, ShortRows};
use crate::formats::{Format, Structure};
use crate::framing::{Framing, LONGEST_RECORD, RuleRef};
use crate::syntax::{Decimal, LineEnd, Prefix, Quoting, Separator};

/// Whatever is `None` is detected.
#[derive(Clone, Debug)]
pub struct ReadOptions {
    pub kind: InputKind,
    /// The fixed format that the first file's name suggests.
    pub named_format: Option<&'static Format>,
    pub separator: Option<Separator>,
    pub quotes: Quotes,
    pub header: Option<HeaderRow>,
    pub comment: Option<Prefix>,
    pub short_rows: Option<ShortRows>,
    pub bad_records: BadRecords,
    pub line_end: Option<LineEnd>,
    /// Lines to drop. Giving any number, even zero, turns off the search for a preamble.
    pub skip: Option<u64>,
    pub decimal: Option<Decimal>,
    pub weight: Option<Column>,
    pub keys: Vec<Column>,
    pub cost: Option<Column>,
    /// A pattern whose groups are the columns, in place of the format's own.
    pub fields: Option<Regex>,
    pub depth: Depth,
    pub max_record: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputKind {
    Lines(NonZeroU64),
    /// Single lines, though only because nothing else was said.
    LinesByDefault,
    /// CSV or TSV.
    Table,
    /// Something with columns, which may be separated by blanks.
    Unstated,
    /// A format with a [`Syntax`](crate::formats::Syntax).
    Fixed(&'static Format),
    /// Records that the user's own rule frames.
    Grouped(RuleRef),
}

impl InputKind {
    pub const SINGLE_LINES: Self = Self::Lines(NonZeroU64::MIN);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quotes {
    Unstated,
    /// They count, whatever the separator. How they are escaped is detected.
    Count,
    Stated(Quoting),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeaderRow {
    Present,
    Absent,
    /// So many lines, whatever they hold.
    Lines(NonZeroU64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BadRecords {
    Fail,
    Skip,
}

/// How much of a live pipe detection may wait for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    Head,
    /// For modes that print as they go. The guess is checked as the rest of the head arrives.
    FirstRecord,
}

impl ReadOptions {
    /// Options that leave everything but the kind of input to detection.
    pub fn new(kind: InputKind) -> Self {
        Self {
            kind,
            named_format: None,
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
            depth: Depth::Head,
            max_record: LONGEST_RECORD,
        }
    }

    /// Works out the kind of input from a stated format, the first file's name and the other options.
    pub fn settle_kind(&mut self, stated: Option<&'static Format>, first_path: Option<&Path>) {
        let named = first_path.and_then(|path| Format::of_file(&path.to_string_lossy()));
        self.named_format = named.filter(|format| format.syntax().is_some());
        let format = stated.or(named.filter(|format| format.syntax().is_none()));
        self.kind = match (format.map(|format| (format, &format.structure)), self.separator) {
            (Some((_, Structure::Lines)), _) => InputKind::SINGLE_LINES,
            (Some((format, Structure::Fixed(_))), _) => InputKind::Fixed(format),
            (Some((_, Structure::Table(own))), None) => {
                self.separator = *own;
                InputKind::Table
            }
            (Some((_, Structure::Table(None))), _) | (_, Some(Separator::Byte(_))) => {
                InputKind::Table
            }
            _ if self.for_tables().reads_columns() => InputKind::Unstated,
            _ if matches!(self.quotes, Quotes::Stated(Quoting::Csv(_))) => InputKind::Table,
            _ => InputKind::LinesByDefault,
        };
    }

    /// The most bytes in a record of this kind, unless the user says otherwise.
    pub fn usual_max_record(&self) -> usize {
        self.expected_framing().rule().map_or(LONGEST_RECORD, |rule| rule.longest_record())
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = &Column> {
        self.weight.iter().chain(&self.keys).chain(&self.cost)
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &Column> {
        self.columns().filter(|column| column.number().is_none())
    }

    pub fn reads_columns(&self) -> bool {
        self.columns().next().is_some()
    }

    pub fn framing(&self) -> Framing {
        match self.kind {
            InputKind::Lines(count) => Framing::Lines(count),
            InputKind::LinesByDefault => Framing::SINGLE_LINES,
            InputKind::Table | InputKind::Unstated => Framing::Table,
            InputKind::Fixed(format) => format
                .syntax()
                .map_or(Framing::SINGLE_LINES, |syntax| Framing::Grouped(RuleRef(syntax.records))),
            InputKind::Grouped(rule) => Framing::Grouped(rule),
        }
    }

    /// These options without the columns that say nothing of a table's layout: those that are
    /// computed, and the groups of `fields`.
    pub(super) fn for_tables(&self) -> Self {
        let is_stored = |column: &Column| self.fields.is_none() && column.computed().is_none();
        Self {
            weight: self.weight.clone().filter(is_stored),
            cost: self.cost.clone().filter(is_stored),
            keys: self.keys.iter().filter(|column| is_stored(column)).cloned().collect(),
            ..self.clone()
        }
    }

    /// The framing if the content agrees with the file's name.
    pub fn expected_framing(&self) -> Framing {
        let named =
            self.named_format.filter(|_| self.leaves_format_open()).and_then(Format::syntax);
        named.map_or_else(|| self.framing(), |syntax| Framing::Grouped(RuleRef(syntax.records)))
    }

    /// Whether no flag has said how to read the input, so that its name or content may.
    pub(super) fn leaves_format_open(&self) -> bool {
        matches!(self.kind, InputKind::LinesByDefault | InputKind::Unstated)
            && self.separator.is_none()
            && self.quotes == Quotes::Unstated
            && self.header.is_none()
            && self.skip.is_none()
            && self.short_rows.is_none()
            && self.line_end != Some(LineEnd::Nul)
    }

    /// Whether lines above a table may be taken for a preamble.
    pub(super) fn seeks_preamble(&self) -> bool {
        self.framing().is_table()
            && self.skip.is_none()
            && matches!(self.header, None | Some(HeaderRow::Present))
    }

    /// Whether records have fields, so that there is a separator to find.
    pub fn has_fields(&self) -> bool {
        self.framing().is_table() || self.reads_columns()
    }
}
