//! The genomics formats VCF, SAM, GFF and BED.
//!
//! All four have a block of header lines, followed by one record on each line. The fields are
//! separated by tabs and have standard names, so one reader, [`Positional`], serves them all. Each
//! submodule defines one format from the pieces here.

pub mod bed;
pub mod gff;
pub mod sam;
pub mod vcf;

use memchr::memchr_iter;

use super::added::FieldName;
use super::definition::{Resemblance, lines};
use crate::message::shown;
use crate::read::columns::{
    Column, Example, FieldReader, Reason, Values, column_label, list_names,
};
use crate::read::syntax::Problem;

/// The prefixes of header lines in BED and GFF files: comments, and settings for genome browsers.
const TRACK_LINES: &[&str] =
    &["#", "track ", "track\t", "track\r", "track\n", "browser ", "browser\t"];

fn is_track_line(line: &[u8]) -> bool {
    matches!(line[0], b'#' | b't' | b'b')
        && (line == b"track" || TRACK_LINES.iter().any(|start| line.starts_with(start.as_bytes())))
}

/// Accepts an input whose first line below the header has at least `fewest` fields, and has only
/// digits in the fields at the indexes `positions`, which hold genome coordinates. An input that
/// consists of a header alone is also accepted. Header lines are those of [`TRACK_LINES`], and those
/// that start with one of the bytes in `marks`.
fn by_first_record(head: &[u8], marks: &[u8], fewest: usize, positions: &[usize]) -> Resemblance {
    let is_header = |line: &&[u8]| marks.contains(&line[0]) || is_track_line(line);
    let fits = match lines(head).find(|line| !is_header(line)) {
        None => true,
        Some(line) => {
            let fields: Vec<_> = own_fields(line).take(fewest).collect();
            let is_position = |&at: &usize| fields[at].iter().all(u8::is_ascii_digit);
            fields.len() == fewest && positions.iter().all(is_position)
        }
    };
    if fits { Resemblance::Plausible } else { Resemblance::None }
}

/// Splits a line at each tab or, if `has_blanks` is true, at blanks.
fn fields(line: &[u8], has_blanks: bool) -> impl Iterator<Item = &[u8]> + Clone {
    let is_separator = move |byte: &u8| *byte == b'\t' || (has_blanks && *byte == b' ');
    line.split(is_separator).filter(move |field| !has_blanks || !field.is_empty())
}

/// Splits a line at its tabs or, if it has none, at its blanks.
fn own_fields(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    fields(line, !line.contains(&b'\t'))
}

/// A column reader that finds each column by its position in the line.
#[derive(Debug, Default)]
struct Positional {
    /// The format's standard column names, separated by spaces. Alternative names for one column
    /// are joined with `|`, as in `chromStart|start`.
    standard_names: &'static str,
    /// The column names in the input's header, if it has any. They take priority over the standard
    /// names.
    header_names: Vec<Vec<u8>>,
    /// True if spaces also separate columns, which is assumed when the first record has no tab.
    has_blanks: bool,
    /// A description of the columns, which must be the same for all the inputs of a run.
    column_signature: String,
}

impl Positional {
    fn new(standard_names: &'static str, example: &Example<'_>) -> Self {
        let has_blanks = example.records.first().is_some_and(|first| !first.contains(&b'\t'));
        Self { standard_names, has_blanks, ..Self::default() }
    }

    /// Returns the name that messages use for each column: the header's name if there is one, and
    /// otherwise the standard name.
    fn display_names(&self) -> impl Iterator<Item = &[u8]> {
        let standard = self.standard_names.split(' ').filter_map(|names| names.split('|').next());
        let own = self.header_names.iter().map(|name| name.strip_prefix(b"#").unwrap_or(name));
        own.chain(standard.map(str::as_bytes).skip(self.header_names.len()))
    }
}

impl FieldReader for Positional {
    fn select(&mut self, column: &Column, _: &Example<'_>) -> Result<usize, Problem> {
        if column.is_among(self.header_names.iter()) {
            return column.find(self.header_names.iter());
        }
        let mut standard = self.standard_names.split(' ');
        let found = standard.position(|names| column.is_among(names.split('|')));
        found.or(column.number().map(|number| number - 1)).ok_or_else(|| {
            column.unknown(format!("the columns are {}", list_names(self.display_names())))
        })
    }

    fn read(&self, record: &[u8], columns: &[usize], values: &mut Values) -> Result<(), Reason> {
        for &column in columns {
            values.push(if self.has_blanks {
                fields(record, true).nth(column)
            } else {
                field(record, column)
            });
        }
        Ok(())
    }

    fn is_tab_separated(&self) -> bool {
        !self.has_blanks
    }

    fn label(&self, column: usize) -> String {
        column_label(column, self.display_names().nth(column).map(shown))
    }

    fn column_signature(&self) -> String {
        self.column_signature.clone()
    }

    fn stored_kind(&self) -> &'static str {
        // This string names the field separator in a partial sample. It is `blanks`, or the
        // separator's byte in hexadecimal: 09 is a tab.
        if self.has_blanks { "blanks" } else { "09" }
    }
}

/// Returns the byte range of the tab-separated field at index `column`, if the line has that field.
fn field_span(line: &[u8], column: usize) -> Option<std::ops::Range<usize>> {
    let mut tabs = memchr_iter(b'\t', line);
    let start = match column {
        0 => 0,
        _ => tabs.nth(column - 1)? + 1,
    };
    Some(start..tabs.next().unwrap_or(line.len()))
}

fn field(line: &[u8], column: usize) -> Option<&[u8]> {
    field_span(line, column).map(|span| &line[span])
}

/// Appends `line` to `out`, with `item` added to the semicolon-separated list in field `column`,
/// and `separator` before it if the list is not empty. A field that holds only `.` is an empty
/// list. If the line lacks that field, `item` becomes a new last field.
fn add_to_list(line: &[u8], column: usize, separator: &str, item: &str, out: &mut Vec<u8>) {
    let Some(span) = field_span(line, column) else {
        return out.extend([line, b"\t", item.as_bytes()].concat());
    };
    let list = line[span.clone()].trim_ascii_end();
    let list = if list == b"." { b"" } else { list.strip_suffix(b";").unwrap_or(list) };
    let separator = if list.is_empty() { b"" } else { separator.as_bytes() };
    out.extend([&line[..span.start], list, separator, item.as_bytes(), &line[span.end..]].concat());
}

/// Returns whether an item of a semicolon-separated list has the key `name`. A key ends at
/// `end_of_key`, or is the whole item.
fn list_has_key(list: &[u8], end_of_key: u8, name: FieldName) -> bool {
    let items = list.split(|&byte| byte == b';').map(<[u8]>::trim_ascii);
    items.filter_map(|item| item.split(|&byte| byte == end_of_key).next()).any(|key| name.is(key))
}
