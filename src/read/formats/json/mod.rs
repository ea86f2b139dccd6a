//! The JSON Lines format, in which each line is a JSON object and its fields are the columns.
//!
//! A line is parsed only if a column has to be read from it. `parser` checks the syntax and finds a
//! field, and `shapes` is the fast path for lines that are laid out like an earlier one.

#[cfg(any(test, fuzzing))]
pub mod checks;
mod parser;
mod shapes;

use std::ops::Range;

pub use parser::leading_value;
use parser::{Flaw, JsonValue, find, members};
use shapes::Shapes;

use super::added::{Field, FieldName, FieldStyle, FieldSyntax};
use super::definition::{Resemblance, Syntax, lines};
use crate::message::quoted;
use crate::read::columns::{
    Absence, Column, Example, FieldReader, ReaderMemory, Reason, Values, list_names,
};
use crate::read::framing::{Batch, Coverage, LineRule, RecordState, Role, Row};
use crate::read::syntax::{Problem, unescape};

pub const SYNTAX: Syntax = Syntax {
    resemblance,
    is_lines_with_columns: true,
    columns,
    fields: FieldSyntax { escape, add, has_field, ..FieldSyntax::USUAL },
    ..Syntax::bare(&JsonLines)
};

/// The rule for JSON Lines: each line that is not blank is a record.
#[derive(Debug)]
struct JsonLines;

impl LineRule for JsonLines {
    fn name(&self) -> String {
        "JSON Lines".into()
    }

    #[inline]
    fn role(&self, line: &[u8], _: &mut RecordState) -> Result<Role, Problem> {
        Ok(if line.trim_ascii_start().is_empty() { Role::Empty } else { Role::Ends })
    }

    fn is_likely_start(&self, _: &[u8], _: &[u8]) -> bool {
        true
    }

    fn line_count(&self) -> Option<u64> {
        Some(1)
    }
}

/// Rates the input as clearly JSON if its first line is an object. An array of objects, or an
/// object that spans several lines, gets the same rating, so that [`columns`] can reject it with
/// advice.
fn resemblance(head: &[u8]) -> Resemblance {
    let Some(first) = lines(head).next().map(<[u8]>::trim_ascii) else {
        return Resemblance::Plausible;
    };
    let mut marks = head.iter().filter(|byte| !byte.is_ascii_whitespace());
    match (marks.next(), marks.next(), marks.next()) {
        (Some(b'['), Some(b'{'), Some(b'"')) => Resemblance::Distinctive,
        // If more text follows the object, the line may be a table row whose first cell holds JSON.
        (Some(b'{'), Some(b'"' | b'}'), _) if members(first, |_| ()) != Err(Flaw::Trailing) => {
            Resemblance::Distinctive
        }
        (Some(b'{' | b'['), ..) => Resemblance::Plausible,
        _ => Resemblance::None,
    }
}

/// Creates the column reader, or fails if the input is a JSON document instead of JSON Lines.
fn columns(example: &Example<'_>) -> Result<Box<dyn FieldReader>, Problem> {
    match example.records.first().map(|first| first.trim_ascii()) {
        Some([b'[', ..]) => Err(Problem::JsonArray),
        Some(b"{") => Err(Problem::JsonOverLines),
        _ => Ok(Box::new(Paths::default())),
    }
}

/// The column reader for JSON Lines. It holds the path of each selected field, such as `user.id`.
#[derive(Debug, Default)]
struct Paths(Vec<String>);

impl FieldReader for Paths {
    fn select(&mut self, column: &Column, example: &Example<'_>) -> Result<usize, Problem> {
        let objects = || example.records.iter().filter(|record| members(record, |_| ()).is_ok());
        let is_known = objects()
            .any(|record| find(record, column.0.as_bytes()).is_ok_and(|value| value.is_some()));
        // Accept the field if one of the first records has it. Also accept it if none of them is a
        // valid object, since there is then nothing to check it against. A name such as `@shape` is
        // refused in that case, so that the caller reads it as a computed column.
        let first = objects().next();
        if is_known || (first.is_none() && !column.is_computed()) {
            self.0.push(column.0.clone());
            return Ok(self.0.len() - 1);
        }
        let mut paths = Vec::new();
        list_paths(first.unwrap_or(&&[][..]), b"", &mut paths);
        let advice = match column.number() {
            Some(_) => "in JSON, give the name of a field; ",
            None if column.0.starts_with('.') => "unlike in jq, a path has no dot in front; ",
            None if column.0.contains('[') => "an index follows a dot, as in tags.0; ",
            None => "",
        };
        let fields = if paths.is_empty() { "none".into() } else { list_names(paths.iter()) };
        Err(column.unknown(format!("{advice}the fields of the first record are {fields}")))
    }

    #[inline]
    fn read(&self, record: &[u8], columns: &[usize], values: &mut Values) -> Result<(), Reason> {
        for &column in columns {
            push(find(record, self.0[column].as_bytes()).map_err(Flaw::describe)?, values);
        }
        Ok(())
    }

    fn read_row(
        &self,
        row: &Row<'_>,
        columns: &[usize],
        values: &mut Values,
        memory: &mut ReaderMemory,
    ) -> Result<(), Reason> {
        let (record, shapes) = (row.content(), memory.get_or_insert_with(Shapes::default));
        let Some(value_of) = shapes.read(record, row.onward(), &self.0) else {
            return self.read(record, columns, values);
        };
        columns.iter().for_each(|&column| push(value_of(column), values));
        Ok(())
    }

    fn find_in_batch(
        &self,
        batch: &Batch<'_>,
        columns: &[usize],
        spans: &mut [Vec<Range<u32>>],
        memory: &mut ReaderMemory,
    ) -> Option<Coverage> {
        let (shapes, mut coverage) =
            (memory.get_or_insert_with(Shapes::default), Coverage::Complete);
        spans.iter_mut().for_each(Vec::clear);
        let mut find_in_row = |row: Row<'_>| {
            let record = row.content();
            let value_of = shapes.read(record, row.onward(), &self.0);
            for (&column, spans) in columns.iter().zip(&mut *spans) {
                let value = match &value_of {
                    Some(value_of) => value_of(column),
                    None => find(record, self.0[column].as_bytes()).ok()?,
                };
                if value.is_none() {
                    coverage = Coverage::Partial;
                }
                spans.push(value.map_or(Some(0..0), |value| plain_span(value, batch.text))?);
            }
            Some(())
        };
        batch.try_rows(0, |_, row| find_in_row(row).ok_or(())).ok()?;
        Some(coverage)
    }

    fn absence(&self) -> Absence {
        Absence::Omission
    }

    fn label(&self, column: usize) -> String {
        format!("field {}", quoted(self.0[column].as_bytes()))
    }

    fn stored_kind(&self) -> &'static str {
        "json"
    }

    fn stored_column(&self, column: usize) -> String {
        stored_name(&self.0[column])
    }
}

/// Returns the name of a field in the form that a partial sample stores.
pub fn stored_name(name: &str) -> String {
    percent_encoding::utf8_percent_encode(name, percent_encoding::NON_ALPHANUMERIC).to_string()
}

/// Collects the paths of the object's fields, for an error message, and stops after about 30.
/// `above` is the path of the object itself with a final dot, or is empty at the top level.
fn list_paths(object: &[u8], above: &[u8], paths: &mut Vec<Vec<u8>>) {
    let _ = members(object, |member| {
        if paths.len() > 30 {
            return;
        }
        let mut path = above.to_vec();
        unescape(member.key, &mut path);
        let before = paths.len();
        if member.value.text[0] == b'{' {
            list_paths(member.value.text, &[&path[..], b"."].concat(), paths);
        }
        if paths.len() == before {
            paths.push(path);
        }
    });
}

/// Adds a value to `values` as the text that a CSV field would hold. A string is
/// unescaped, a number is kept as written, and null is empty. An array or object loses the white
/// space between its tokens.
#[inline(always)]
fn push(value: Option<JsonValue<'_>>, values: &mut Values) {
    let Some(JsonValue { text, has_escapes }) = value else { return values.push(None) };
    match text {
        [b'"', inner @ .., b'"'] if !has_escapes => values.push(Some(inner)),
        [b'"', inner @ .., b'"'] => values.push_with(|bytes| unescape(inner, bytes)),
        b"null" => values.push(Some(b"")),
        [b'{' | b'[', ..] => values.push_with(|bytes| parser::compact(text, bytes)),
        _ => values.push_number(text),
    }
}

/// Returns the range of `text` that holds what [`push`] would add for `value`, which must be a slice
/// of `text`. Returns `None` if `push` would have to rewrite the value.
#[inline(always)]
fn plain_span(value: JsonValue<'_>, text: &[u8]) -> Option<Range<u32>> {
    let start = text.element_offset(value.text.first()?)? as u32;
    let end = start + value.text.len() as u32;
    match value.text {
        [b'"', ..] => (!value.has_escapes).then_some(start + 1..end - 1),
        b"null" => Some(start..start),
        [b'{' | b'[', ..] => None,
        _ => Some(start..end),
    }
}

fn has_field(record: &[u8], name: FieldName) -> bool {
    // To avoid parsing most records, first search the raw text for the field's name. The name could
    // also be written with escapes such as `\u0063`, so a record with `\u00` is parsed too.
    let contains = |text: &str| memchr::memmem::find(record, text.as_bytes()).is_some();
    (contains(name.kind.name()) || contains("\\u00"))
        && find(record, name.to_string().as_bytes()).is_ok_and(|value| value.is_some())
}

/// Adds the field as the last member of the record's object.
fn add(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>) {
    let content = record.trim_ascii_end();
    match content.trim_ascii_start() {
        [b'{', inner @ .., b'}'] => {
            let comma = if inner.trim_ascii().is_empty() { "" } else { "," };
            let (front, back) = record.split_at(content.len() - 1);
            out.extend(
                [front, format!("{comma}\"{}\":{}", field.name, field.value).as_bytes(), back]
                    .concat(),
            );
        }
        // The line is not an object, so it has no place for a field and is copied unchanged.
        _ => out.extend_from_slice(record),
    }
}

/// Returns the name of a file as a JSON string.
pub fn escape(file: &[u8], _: FieldStyle) -> String {
    let escaped = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        ..' ' => format!("\\u{:04x}", u32::from(c)),
        _ => c.into(),
    };
    format!("\"{}\"", String::from_utf8_lossy(file).chars().map(escaped).collect::<String>())
}
