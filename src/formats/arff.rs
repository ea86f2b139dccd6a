//! Weka's ARFF format. The catalog's row for `arff` points to the functions here.
//!
//! The header declares each column with an `@attribute` line, and ends with `@data`. Each later
//! line is a row, which ARFF calls an instance. A dense instance lists all its values, as in
//! `1,red`. A sparse instance lists pairs of a column index and a value, as in `{1 red}`. A `%`
//! starts a comment.

use super::added::{Added, Field};
use super::definition::Resemblance;
use super::text::{OneLine, lines, starts_with_ignoring_case};
use crate::columns::{Column, Example, FieldReader, Values};
use crate::message::shown;
use crate::syntax::Problem;

/// The rule for ARFF records. A header line that appears among the data is treated as a comment.
pub static LINES: OneLine = OneLine {
    name: "ARFF",
    is_comment: |line| {
        let declares = |word| starts_with_ignoring_case(line.trim_ascii_start(), word);
        match line.trim_ascii_start() {
            [b'@', ..] => ["@relation", "@attribute", "@data"].into_iter().any(declares),
            line => line.starts_with(b"%"),
        }
    },
    names_prefix: Some("@attribute"),
    comment_marker: Some(b'%'),
    is_directive: None,
};

/// Accepts an input whose first line, apart from comments, is an ARFF declaration.
pub fn resemblance(head: &[u8]) -> Resemblance {
    let first = lines(head).map(<[u8]>::trim_ascii).find(|line| !line.starts_with(b"%"));
    let declares = |line: &[u8]| {
        ["@relation", "@attribute"].iter().any(|word| starts_with_ignoring_case(line, word))
    };
    if first.is_none_or(declares) { Resemblance::Plausible } else { Resemblance::None }
}

/// A column, as declared by an `@attribute` line.
#[derive(Debug)]
struct Attribute {
    name: Vec<u8>,
    /// The value to use when a sparse instance omits this attribute. It is the first label if the
    /// attribute lists its labels, as in `{red, green}`, and 0 otherwise.
    default: Vec<u8>,
}

fn attributes(header: &[u8]) -> impl Iterator<Item = Attribute> {
    const KEYWORD: &str = "@attribute";
    let declarations = lines(header).map(<[u8]>::trim_ascii);
    declarations.filter(|line| starts_with_ignoring_case(line, KEYWORD)).map(|line| {
        let (name, kind) = token(&line[KEYWORD.len()..], b" \t{");
        let default =
            kind.trim_ascii().strip_prefix(b"{").map_or(&b"0"[..], |labels| token(labels, b",}").0);
        Attribute { name: unquoted(name).collect(), default: unquoted(default).collect() }
    })
}

/// Splits `text` before the first byte that is in `stops`, ignoring any such byte inside a leading
/// quoted string. Returns the token, with its quotes but without surrounding white space, and the
/// remaining text.
fn token<'a>(text: &'a [u8], stops: &[u8]) -> (&'a [u8], &'a [u8]) {
    let text = text.trim_ascii_start();
    let mut at = 0;
    if let Some(&quote @ (b'\'' | b'"')) = text.first() {
        at = 1;
        while at < text.len() && text[at] != quote {
            at += if text[at] == b'\\' { 2 } else { 1 };
        }
    }
    let at = at.min(text.len());
    let end =
        text[at..].iter().position(|byte| stops.contains(byte)).map_or(text.len(), |end| at + end);
    (text[..end].trim_ascii_end(), &text[end..])
}

/// Returns the bytes of a token without its surrounding quotes and its backslash escapes.
fn unquoted(token: &[u8]) -> impl Iterator<Item = u8> {
    let (inner, is_quoted) = match token {
        [open @ (b'\'' | b'"'), inner @ .., close] if open == close => (inner, true),
        _ => (token, false),
    };
    let mut bytes = inner.iter().copied().peekable();
    std::iter::from_fn(move || match bytes.next()? {
        b'\\' if is_quoted => bytes.next_if(|next| b"'\"\\%".contains(next)).or(Some(b'\\')),
        byte => Some(byte),
    })
}

/// Splits a line into the instance and its trailing `%` comment. The comment includes the white
/// space before it, and is empty if the line has no comment.
fn split_comment(line: &[u8]) -> (&[u8], &[u8]) {
    let mut rest = if line.contains(&b'%') { line } else { b"" };
    while let [mark, after @ ..] = token(rest, b"%,{ \t").1 {
        if *mark == b'%' {
            return line.split_at(line[..line.len() - after.len() - 1].trim_ascii_end().len());
        }
        rest = after;
    }
    (line, b"")
}

/// Returns the values of a dense instance, which are separated by commas or tabs.
fn dense(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(line);
    std::iter::from_fn(move || {
        let (value, after) = token(rest?, b",\t");
        let after = after.trim_ascii_start();
        rest = after.strip_prefix(b",").or(Some(after).filter(|after| !after.is_empty()));
        Some(value)
    })
}

/// Parses a sparse instance, given the text after its `{`. Returns the `(column index, value)`
/// pairs and the remaining text, which starts with `}` if the instance is well formed.
fn sparse(mut rest: &[u8]) -> (Vec<(usize, &[u8])>, &[u8]) {
    let mut pairs = Vec::new();
    loop {
        let (index, after) = token(rest, b" \t}");
        let Some(index) = str::from_utf8(index).ok().and_then(|text| text.parse().ok()) else {
            return (pairs, rest.trim_ascii_start());
        };
        let (value, after) = token(after, b",}");
        pairs.push((index, value));
        rest = after.strip_prefix(b",").unwrap_or(after);
    }
}

pub fn columns(example: &Example<'_>) -> Result<Box<dyn FieldReader>, Problem> {
    Ok(Box::new(Attributes(attributes(example.header).collect())))
}

/// The column reader for ARFF, which holds the attributes in the order of their declarations.
#[derive(Debug)]
struct Attributes(Vec<Attribute>);

impl Attributes {
    fn names(&self) -> impl Iterator<Item = &Vec<u8>> + Clone {
        self.0.iter().map(|attribute| &attribute.name)
    }
}

impl FieldReader for Attributes {
    fn select(&mut self, column: &Column, _: &Example<'_>) -> Result<usize, Problem> {
        column.find(self.names())
    }

    fn read(
        &self,
        record: &[u8],
        columns: &[usize],
        values: &mut Values,
    ) -> Result<(), &'static str> {
        let record = split_comment(record).0;
        let pairs = record.trim_ascii_start().strip_prefix(b"{").map(sparse);
        if pairs.as_ref().is_some_and(|(_, rest)| !rest.starts_with(b"}")) {
            return Err("is a sparse ARFF row that is malformed or has no closing }");
        }
        for &column in columns {
            let value = match &pairs {
                Some((pairs, _)) => {
                    pairs.iter().find(|(index, _)| *index == column).map(|pair| pair.1)
                }
                None => dense(record).nth(column),
            };
            match (value, &pairs) {
                (Some(value), _) => values.push_with(|bytes| bytes.extend(unquoted(value))),
                (None, Some(_)) => values.push(Some(&self.0[column].default)),
                (None, None) => values.push(None),
            }
        }
        Ok(())
    }

    fn label(&self, column: usize) -> String {
        format!("column {} ({})", column + 1, shown(&self.0[column].name))
    }

    fn column_signature(&self) -> String {
        let names: Vec<_> = self.names().map(|name| String::from_utf8_lossy(name)).collect();
        names.join(" ")
    }

    fn stored_kind(&self) -> &'static str {
        "arff"
    }
}

/// Adds the field after the instance's other values. ARFF lets an instance end with a weight in
/// braces, as in `1,red,{5}`, and that weight has to stay last.
pub fn add_field(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>) {
    let (record, comment) = split_comment(record.trim_ascii_end());
    // A file name is quoted because it may be percent-encoded, and a bare % would start a comment.
    let value =
        if field.kind == Added::File { format!("'{}'", field.value) } else { field.value.into() };
    let (at, addition) = match record.trim_ascii_start().strip_prefix(b"{").map(sparse) {
        Some((pairs, rest)) => {
            let comma = if pairs.is_empty() { "" } else { ", " };
            (
                record.len() - rest.len(),
                format!("{comma}{} {value}", attributes(field.header).count()),
            )
        }
        None => {
            let weight = dense(record).last().filter(|last| last.starts_with(b"{"));
            let comma = weight.and_then(|_| memchr::memrchr(b',', record));
            (comma.unwrap_or(record.len()), format!(",{value}"))
        }
    };
    out.extend([&record[..at], addition.as_bytes(), &record[at..], comment].concat());
}

/// Returns the `@attribute` line that declares an added field.
pub fn declare_field(field: Added) -> Option<String> {
    let kind = if field == Added::File { "string" } else { "numeric" };
    Some(format!("@attribute {} {kind}", field.name()))
}
