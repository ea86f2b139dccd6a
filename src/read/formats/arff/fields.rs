//! Adds the fields of `--add` to ARFF, as new attributes after all the others.

use super::header::attributes;
use super::tokens::{sparse, split_comment, split_weight};
use crate::read::columns::Example;
use crate::read::formats::added::{Added, Field, FieldStyle, FieldSyntax, percent_encoded};
use crate::read::formats::field_names::FieldName;

pub const FIELDS: FieldSyntax = FieldSyntax {
    style,
    // A percent-encoded file name may contain `%`, which starts a comment in ARFF unless it is
    // inside quotes.
    escape: |file, _| format!("'{}'", percent_encoded(file)),
    add,
    declare,
    is_declared,
    ..FieldSyntax::USUAL
};

fn style(example: &Example<'_>, _: &str) -> FieldStyle {
    let columns = attributes(example.header).filter(|column| column.is_column()).count();
    FieldStyle::Arff { columns }
}

/// Adds the field after the other values of an ARFF data row. A row may end with a weight in
/// braces, as in `1,red,{5}` or `1,red {5}`, and that weight has to stay last.
fn add(record: &[u8], Field { value, style, .. }: &Field<'_>, out: &mut Vec<u8>) {
    let (record, comment) = split_comment(record.trim_ascii_end());
    let (at, addition) = match (record.trim_ascii_start().strip_prefix(b"{").map(sparse), style) {
        (Some((pairs, rest)), FieldStyle::Arff { columns }) => {
            let comma = if pairs.is_empty() { "" } else { ", " };
            (record.len() - rest.len(), format!("{comma}{columns} {value}"))
        }
        _ => (split_weight(record).0.len(), format!(",{value}")),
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
