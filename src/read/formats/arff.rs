//! Weka's ARFF format.
//!
//! The header declares each column with an `@attribute` line, and ends with `@data`. Each later
//! line is a row. A dense row lists all its values, as in `1,red`. A sparse row lists pairs of a
//! column index and a value, as in `{1 red}`, and leaves out the values that equal their defaults.
//! A `%` starts a comment.

use std::borrow::Cow;

use super::added::{Added, Field, FieldName, FieldStyle, FieldSyntax, percent_encoded};
use super::definition::{HeaderRule, OneLine, Resemblance, Syntax, lines, starts_with_any};
use crate::message::shown;
use crate::read::columns::{Column, Example, FieldReader, Reason, Values, column_label};
use crate::read::syntax::{Problem, starts_with_ignoring_case};

const ATTRIBUTE: &str = "@attribute";
/// The keyword that ends the list of attributes inside a relational attribute, which is an ARFF
/// column whose values are nested tables.
const END: &str = "@end";

pub const SYNTAX: Syntax = Syntax {
    resemblance,
    header: HeaderRule::Through("@data"),
    fixed_lines: &["@"],
    columns,
    declarations,
    fields: FieldSyntax { style, escape, add, declare, is_declared, ..FieldSyntax::USUAL },
    ..Syntax::bare(&LINES)
};

/// The rule for ARFF records. A header line that appears among the data is treated as a comment.
static LINES: OneLine = OneLine {
    name: "ARFF",
    is_comment: |line| match line.trim_ascii_start() {
        line @ [b'@', ..] => {
            starts_with_any(line, &["@relation", ATTRIBUTE, "@end ", "@end\t", "@data"])
        }
        line => line.starts_with(b"%"),
    },
    names_prefixes: &[ATTRIBUTE, END],
    comment_marker: Some(b'%'),
    is_directive: Some(|line| line.trim_ascii_start().starts_with(b"@")),
};

/// Accepts an input whose first line, apart from comments, is an ARFF declaration.
fn resemblance(head: &[u8]) -> Resemblance {
    let first = lines(head).map(<[u8]>::trim_ascii).find(|line| !line.starts_with(b"%"));
    let declares = |line| starts_with_any(line, &["@relation", ATTRIBUTE]);
    if first.is_none_or(declares) { Resemblance::Plausible } else { Resemblance::None }
}

fn columns(example: &Example<'_>) -> Result<Box<dyn FieldReader>, Problem> {
    let (mut columns, mut column_signature) = (Vec::new(), String::new());
    for attribute in attributes(example.header) {
        // A partial sample stores this list of names, and `--merge` compares the lists. The list
        // includes nested attributes, and must keep doing so to match files from other releases.
        column_signature.extend([&*String::from_utf8_lossy(&attribute.name), " "]);
        if attribute.is_column() {
            let first_label = attribute.first_label();
            columns.push(ArffColumn { name: attribute.name.into(), first_label });
        }
    }
    column_signature.pop();
    Ok(Box::new(Attributes { columns, column_signature }))
}

/// The column reader for ARFF.
#[derive(Debug)]
struct Attributes {
    /// The attributes that are columns, in the order of their declarations.
    columns: Vec<ArffColumn>,
    column_signature: String,
}

/// The part of an attribute's declaration that is needed to read its values.
#[derive(Debug)]
struct ArffColumn {
    name: Box<[u8]>,
    /// The default in a sparse row. Without labels, the default is 0.
    first_label: Option<Box<[u8]>>,
}

impl FieldReader for Attributes {
    fn select(&mut self, column: &Column, _: &Example<'_>) -> Result<usize, Problem> {
        // A table's header may be further down than was thought, and its error says so. An ARFF
        // header cannot be, so the error only lists the columns.
        let names = self.columns.iter().map(|column| &column.name);
        column.find(names).map_err(|problem| match problem {
            Problem::NoSuchColumn { known, .. } => column.unknown(known.to_string()),
            other => other,
        })
    }

    fn read(&self, record: &[u8], columns: &[usize], values: &mut Values) -> Result<(), Reason> {
        let record = split_comment(record).0;
        let sparse = sparse(record);
        if sparse.as_ref().is_some_and(|(_, rest)| !rest.starts_with(b"}")) {
            return Err("is a sparse ARFF row that is malformed or has no closing }");
        }
        for &column in columns {
            let value = match &sparse {
                Some((pairs, _)) => pairs.iter().find(|pair| pair.0 == column).map(|pair| pair.1),
                None => dense(without_weight(record)).nth(column),
            };
            let default = || self.columns[column].first_label.as_deref().unwrap_or(b"0");
            match value {
                Some(value) => values.push_with(|bytes| bytes.extend(unquoted(value))),
                None => values.push(sparse.is_some().then(default)),
            }
        }
        Ok(())
    }

    fn label(&self, column: usize) -> String {
        column_label(column, Some(shown(&self.columns[column].name)))
    }

    fn column_signature(&self) -> String {
        self.column_signature.clone()
    }

    fn stored_kind(&self) -> &'static str {
        "arff"
    }
}

fn style(example: &Example<'_>, _: &str) -> FieldStyle {
    let columns = attributes(example.header).filter(|column| column.is_column()).count();
    FieldStyle::Arff { columns }
}

/// Quotes the percent-encoded name, because a `%` outside quotes would start a comment.
fn escape(file: &[u8], _: FieldStyle) -> String {
    format!("'{}'", percent_encoded(file))
}

/// Adds the field after the other values of a row. A row may end with a weight in braces, as in
/// `1,red,{5}` or `1,red {5}`, and that weight has to stay last.
fn add(record: &[u8], Field { value, style, .. }: &Field<'_>, out: &mut Vec<u8>) {
    let (record, comment) = split_comment(record.trim_ascii_end());
    let (at, addition) = match (sparse(record), style) {
        (Some((pairs, rest)), FieldStyle::Arff { columns }) => {
            let comma = if pairs.is_empty() { "" } else { ", " };
            (record.len() - rest.len(), format!("{comma}{columns} {value}"))
        }
        _ => (without_weight(record).len(), format!(",{value}")),
    };
    out.extend([&record[..at], addition.as_bytes(), &record[at..], comment].concat());
}

fn declare(name: FieldName) -> Option<String> {
    let kind = if name.kind == Added::File { "string" } else { "numeric" };
    Some(format!("@attribute {name} {kind}"))
}

fn is_declared(header: &[u8], name: FieldName) -> bool {
    attributes(header).any(|attribute| attribute.is_column() && name.is(&attribute.name))
}

/// The declaration on an `@attribute` line.
#[derive(Debug)]
struct Attribute {
    name: Vec<u8>,
    /// The text after the name: a type such as `numeric`, or a list such as `{red, green}`.
    values: Vec<u8>,
    /// The nesting level: 0 for a column of the file, and one more for each enclosing `relational`
    /// attribute.
    depth: usize,
}

impl Attribute {
    /// Parses the text that follows the keyword `@attribute`.
    fn parse(text: &[u8], depth: usize) -> Self {
        let (name, rest) = token(text, b" \t{");
        Self { name: unquoted(name).collect(), values: rest.trim_ascii().into(), depth }
    }

    /// Returns true if each value of this attribute is a whole table, written as one quoted string.
    fn is_relational(&self) -> bool {
        token(&self.values, b" \t").0.eq_ignore_ascii_case(b"relational")
    }

    /// Returns false if this attribute belongs to a nested table.
    fn is_column(&self) -> bool {
        self.depth == 0
    }

    /// Returns the first of the attribute's labels, if it is declared with a list of them.
    fn first_label(&self) -> Option<Box<[u8]>> {
        Some(labels(self.values.strip_prefix(b"{")?).swap_remove(0).into())
    }

    /// Returns the declaration in a standard spelling, such as `colour {red,green}`. A nested
    /// attribute starts with a `>` for each level.
    fn describe(&self) -> Vec<u8> {
        // Escape the commas inside a label, so that the single label `'a,b'` is not described in
        // the same way as the two labels `a` and `b`.
        let escaped = |label: &Vec<u8>| {
            label.split(|&byte| byte == b',').collect::<Vec<_>>().join(&b"\\,"[..])
        };
        let values = match &self.values[..] {
            [b'{', list @ ..] => {
                let list = labels(list).iter().map(escaped).collect::<Vec<_>>().join(&b',');
                [b"{", &list[..], b"}"].concat()
            }
            named => {
                let (word, argument) = token(named, b" \t");
                let word = match &word.to_ascii_lowercase()[..] {
                    b"real" | b"integer" => b"numeric".to_vec(),
                    word => word.to_vec(),
                };
                [word, unquoted(argument.trim_ascii()).collect()].join(&b' ')
            }
        };
        [&b">".repeat(self.depth)[..], &self.name, b" ", values.trim_ascii_end()].concat()
    }
}

/// Returns the allowed values (labels) of an attribute that is declared like `{red, green}`, given
/// the text after the `{`. There is always at least one label, which may be empty.
fn labels(mut list: &[u8]) -> Vec<Vec<u8>> {
    let mut labels = Vec::new();
    loop {
        let (label, rest) = token(list, b",}");
        labels.push(unquoted(label).collect());
        let [b',', rest @ ..] = rest else { return labels };
        list = rest;
    }
}

/// Returns the header's statements without their comments. A statement starts with `@`, and may
/// continue on later lines, as a long list of labels does.
fn statements(header: &[u8]) -> impl Iterator<Item = Cow<'_, [u8]>> {
    let mut lines = lines(header).map(|line| split_comment(line).0.trim_ascii()).peekable();
    std::iter::from_fn(move || {
        let mut statement = Cow::from(lines.next()?);
        while let Some(line) = lines.next_if(|line| !line.starts_with(b"@")) {
            statement.to_mut().extend(b" ".iter().chain(line));
        }
        Some(statement)
    })
}

/// Returns every attribute that the header declares, in order, including those that are nested in a
/// relational attribute. They are parsed one at a time, because there can be millions of them.
fn attributes(header: &[u8]) -> impl Iterator<Item = Attribute> {
    let mut depth = 0_usize;
    statements(header).filter_map(move |statement| {
        if starts_with_ignoring_case(&statement, END) {
            depth = depth.saturating_sub(1);
        }
        starts_with_ignoring_case(&statement, ATTRIBUTE).then(|| {
            let attribute = Attribute::parse(&statement[ATTRIBUTE.len()..], depth);
            depth += usize::from(attribute.is_relational());
            attribute
        })
    })
}

/// Returns the name and type of every attribute, in a standard spelling so that equivalent
/// declarations compare equal. The labels in a list such as `{red,green}` keep their order, because
/// the first label is the default for a sparse row that omits the attribute.
fn declarations(header: &[u8]) -> Vec<Vec<u8>> {
    attributes(header).map(|attribute| attribute.describe()).collect()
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

/// Splits an ARFF line into its content and its trailing `%` comment. The comment includes the
/// white space before it, and is empty if the line has no comment.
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

/// Returns a row such as `1,red,{5}` without its weight, if it has one, and without the comma or
/// white space before that weight.
fn without_weight(row: &[u8]) -> &[u8] {
    let has_weight = row.trim_ascii_end().ends_with(b"}");
    let Some(open) = has_weight.then(|| memchr::memrchr(b'{', row)).flatten() else { return row };
    let values = row[..open].trim_ascii_end();
    values.strip_suffix(b",").unwrap_or(values)
}

/// Returns the values of a dense row, which commas or tabs separate.
fn dense(line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = Some(line);
    std::iter::from_fn(move || {
        let (value, after) = token(rest?, b",\t");
        let after = after.trim_ascii_start();
        rest = after.strip_prefix(b",").or(Some(after).filter(|after| !after.is_empty()));
        Some(value)
    })
}

/// The values of a sparse row, each with the index of its column.
type Pairs<'a> = Vec<(usize, &'a [u8])>;

/// Parses a sparse row such as `{0 1, 3 red}`, or returns `None` if the row is dense. The text
/// after the pairs is returned too, and starts with `}` if the row is well formed.
fn sparse(row: &[u8]) -> Option<(Pairs<'_>, &[u8])> {
    let mut rest = row.trim_ascii_start().strip_prefix(b"{")?;
    let mut pairs = Vec::new();
    loop {
        let (index, after) = token(rest, b" \t}");
        let Some(index) = str::from_utf8(index).ok().and_then(|text| text.parse().ok()) else {
            return Some((pairs, rest.trim_ascii_start()));
        };
        let (value, after) = token(after, b",}");
        pairs.push((index, value));
        rest = after.strip_prefix(b",").unwrap_or(after);
    }
}
