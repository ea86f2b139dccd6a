//! Weka's ARFF format. The catalog's row for `arff` points to the functions here.
//!
//! The header declares each column with an `@attribute` line, and ends with `@data`. Each later
//! line is a row, which ARFF calls an instance. A dense instance lists all its values, as in
//! `1,red`. A sparse instance lists pairs of a column index and a value, as in `{1 red}`. A `%`
//! starts a comment.

mod fields;
mod header;
mod tokens;

pub use fields::FIELDS;
pub use header::declarations;
use header::{ATTRIBUTE, END, attributes};
use tokens::{dense, sparse, split_comment, split_weight, unquoted};

use super::definition::Resemblance;
use super::text::{OneLine, lines};
use crate::message::shown;
use crate::read::columns::{Column, Example, FieldReader, Values};
use crate::read::syntax::{Problem, starts_with_ignoring_case};

/// The rule for ARFF records. A header line that appears among the data is treated as a comment.
pub static LINES: OneLine = OneLine {
    name: "ARFF",
    is_comment: |line| {
        let declares = |word| starts_with_ignoring_case(line.trim_ascii_start(), word);
        match line.trim_ascii_start() {
            [b'@', ..] => {
                ["@relation", ATTRIBUTE, "@end ", "@end\t", "@data"].into_iter().any(declares)
            }
            line => line.starts_with(b"%"),
        }
    },
    names_prefixes: &[ATTRIBUTE, END],
    comment_marker: Some(b'%'),
    is_directive: Some(|line| line.trim_ascii_start().starts_with(b"@")),
};

/// Accepts an input whose first line, apart from comments, is an ARFF declaration.
pub fn resemblance(head: &[u8]) -> Resemblance {
    let first = lines(head).map(<[u8]>::trim_ascii).find(|line| !line.starts_with(b"%"));
    let declares = |line: &[u8]| {
        ["@relation", ATTRIBUTE].iter().any(|word| starts_with_ignoring_case(line, word))
    };
    if first.is_none_or(declares) { Resemblance::Plausible } else { Resemblance::None }
}

pub fn columns(example: &Example<'_>) -> Result<Box<dyn FieldReader>, Problem> {
    let (mut columns, mut column_signature) = (Vec::new(), String::new());
    for attribute in attributes(example.header) {
        // `--shard` stores this list of names in its output, and `--merge` compares the lists. The
        // list includes nested attributes, and must keep doing so to match files from other releases.
        column_signature.extend([&*String::from_utf8_lossy(&attribute.name), " "]);
        if attribute.is_column() {
            let first_label = attribute.first_label().map(Box::from);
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
    first_label: Option<Box<[u8]>>,
}

impl ArffColumn {
    /// Returns the value that this column has in a sparse row that omits it. A sparse ARFF row,
    /// such as `{1 red}`, lists only the values that differ from their defaults.
    fn default_value(&self) -> &[u8] {
        self.first_label.as_deref().unwrap_or(b"0")
    }
}

impl Attributes {
    fn names(&self) -> impl Iterator<Item = &[u8]> + Clone {
        self.columns.iter().map(|column| &*column.name)
    }
}

impl FieldReader for Attributes {
    fn select(&mut self, column: &Column, _: &Example<'_>) -> Result<usize, Problem> {
        // A table's header may be further down than was thought, and its error says so. An ARFF
        // header cannot be, so the error only lists the columns.
        column.find(self.names()).map_err(|problem| match problem {
            Problem::NoSuchColumn { known, .. } => column.unknown(known.to_string()),
            other => other,
        })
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
                None => dense(split_weight(record).0).nth(column),
            };
            match (value, &pairs) {
                (Some(value), _) => values.push_with(|bytes| bytes.extend(unquoted(value))),
                (None, Some(_)) => values.push(Some(self.columns[column].default_value())),
                (None, None) => values.push(None),
            }
        }
        Ok(())
    }

    fn label(&self, column: usize) -> String {
        format!("column {} ({})", column + 1, shown(&self.columns[column].name))
    }

    fn column_signature(&self) -> String {
        self.column_signature.clone()
    }

    fn stored_kind(&self) -> &'static str {
        "arff"
    }
}
