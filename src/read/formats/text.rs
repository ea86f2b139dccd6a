//! Rules for records of free text, and small text helpers that the other formats share.
//!
//! [`Paragraphs`] implements the `paragraphs` format. [`OneLine`] is the record rule of VCF, SAM,
//! GFF, BED and ARFF.

use super::added::{Field, FieldSyntax};
use super::field_names::FieldName;
use crate::read::columns::{Column, Example, FieldReader, Values};
use crate::read::framing::{LineRule, LineTest, RecordState, Role};
use crate::read::syntax::{Problem, starts_with_ignoring_case};

/// The rule for paragraphs. A record runs up to and including the next blank line. Any further
/// blank lines belong to no record.
#[derive(Debug)]
pub struct Paragraphs;

impl LineRule for Paragraphs {
    fn name(&self) -> String {
        "paragraphs".into()
    }

    #[inline]
    fn role(&self, line: &[u8], state: &mut RecordState) -> Result<Role, Problem> {
        Ok(match (line.trim_ascii_start().is_empty(), state.lines) {
            (false, _) => Role::Continues,
            (true, 0) => Role::Empty,
            (true, _) => Role::Ends,
        })
    }

    fn is_likely_start(&self, previous: &[u8], _: &[u8]) -> bool {
        previous.is_empty()
    }

    fn ends_in_empty_line(&self) -> bool {
        true
    }
}

/// The rule for formats with one record on each line, and possibly blank lines and comments between
/// the records.
#[derive(Debug)]
pub struct OneLine {
    /// The format's name, for messages.
    pub name: &'static str,
    /// Returns true if a line is a comment or a header line. It is never called with a blank line.
    pub is_comment: LineTest,
    /// The first byte of the comments that the format allows between records. Such comments are
    /// dropped silently, whereas dropping any other line causes a warning.
    pub comment_marker: Option<u8>,
    /// The prefixes of header lines that declare columns, such as `#CHROM`. Letter case is ignored.
    pub names_prefixes: &'static [&'static str],
    /// The function that recognises directives, if the format has them. A directive is a comment
    /// that must come before the records that it describes, such as `##sequence-region` in GFF3.
    pub is_directive: Option<LineTest>,
}

impl LineRule for OneLine {
    fn name(&self) -> String {
        self.name.into()
    }

    #[inline]
    fn role(&self, line: &[u8], _: &mut RecordState) -> Result<Role, Problem> {
        Ok(match line.trim_ascii_start() {
            [] => Role::Empty,
            _ if (self.is_comment)(line) => Role::Comment,
            _ => Role::Ends,
        })
    }

    fn is_likely_start(&self, _: &[u8], _: &[u8]) -> bool {
        true
    }

    fn line_count(&self) -> Option<u64> {
        Some(1)
    }

    fn names_columns(&self, comment: &[u8]) -> bool {
        self.names_prefixes
            .iter()
            .any(|word| starts_with_ignoring_case(comment.trim_ascii_start(), word))
    }

    fn directive_test(&self) -> Option<LineTest> {
        self.is_directive
    }

    fn is_routine(&self, comment: &[u8]) -> bool {
        comment.trim_ascii_start().first().copied() == self.comment_marker
    }
}

/// The column reader for a format that has no columns. Asking it for any column is an error.
#[derive(Debug)]
struct NoColumns;

impl FieldReader for NoColumns {
    fn select(&mut self, column: &Column, _: &Example<'_>) -> Result<usize, Problem> {
        Err(Problem::NoColumns(column.to_string()))
    }

    fn read(&self, _: &[u8], _: &[usize], _: &mut Values) -> Result<(), &'static str> {
        Err("has no columns")
    }

    fn label(&self, column: usize) -> String {
        format!("column {}", column + 1)
    }

    fn stored_kind(&self) -> &'static str {
        "none"
    }
}

pub fn no_columns(_: &Example<'_>) -> Result<Box<dyn FieldReader>, Problem> {
    Ok(Box::new(NoColumns))
}

/// Appends `record` to `out`, with `addition` inserted at the end of the record's first line.
pub fn extend_first_line(record: &[u8], addition: &str, out: &mut Vec<u8>) {
    let end = memchr::memchr2(b'\r', b'\n', record).unwrap_or(record.len());
    out.extend_from_slice(&record[..end]);
    out.extend_from_slice(addition.as_bytes());
    out.extend_from_slice(&record[end..]);
}

pub const PARAGRAPH_FIELDS: FieldSyntax =
    FieldSyntax { add: add_as_comment, has_field: has_comment, ..FieldSyntax::USUAL };

/// Returns whether a `# name = value` line at the top of the record has this name.
fn has_comment(record: &[u8], name: FieldName) -> bool {
    let mut comments = lines(record).map_while(|line| line.strip_prefix(b"#"));
    comments
        .any(|text| memchr::memchr(b'=', text).is_some_and(|end| name.is(text[..end].trim_ascii())))
}

/// Adds the field as a `# name = value` line above the record, which is how the CoNLL-U format
/// stores metadata about a sentence.
fn add_as_comment(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>) {
    out.extend_from_slice(format!("# {} = {}", field.name, field.value).as_bytes());
    out.extend_from_slice(field.line_end);
    out.extend_from_slice(record);
}

/// Returns the lines of `text` that are not blank, without their line ends.
pub fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    text.split(|byte| matches!(byte, b'\n' | b'\r')).filter(|line| !line.trim_ascii().is_empty())
}
