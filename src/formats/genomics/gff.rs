//! The rules that only GFF and GTF have. An added field is an attribute, which GFF3 writes as
//! `name=value` and GTF as `name "value";`.

use super::{add_to_list, field_span};
use crate::formats::added::{Field, FieldSyntax};

/// The index of the column of attributes.
const ATTRIBUTES: usize = 8;

pub const FIELDS: FieldSyntax = FieldSyntax { add, ..FieldSyntax::USUAL };

fn add(record: &[u8], new: &Field<'_>, out: &mut Vec<u8>) {
    let attributes = field_span(record, ATTRIBUTES).unwrap_or_default();
    let first_mark = record[attributes.clone()].iter().find(|byte| b"= ".contains(byte));
    if first_mark != Some(&b' ') {
        return add_to_list(record, ATTRIBUTES, ";", &format!("{}={}", new.name, new.value), out);
    }
    // In GTF a comment may follow the attributes.
    let mut is_quoted = false;
    let comment = attributes.into_iter().find(|&at| {
        is_quoted ^= record[at] == b'"';
        !is_quoted && record[at..].starts_with(b" #")
    });
    let (feature, comment) = record.split_at(comment.unwrap_or(record.len()));
    add_to_list(feature, ATTRIBUTES, "; ", &format!("{} \"{}\";", new.name, new.value), out);
    out.extend_from_slice(comment);
}
