//! The rules that only SAM has. An added field is an optional tag, such as `ch:f:0.5`.

use crate::formats::added::{Added, Field, FieldSyntax};

pub const FIELDS: FieldSyntax = FieldSyntax { add, ..FieldSyntax::USUAL };

fn add(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>) {
    out.extend([record, tab_and_tag(field).as_bytes()].concat());
}

/// Returns the text that adds `field` to a list of tags.
pub fn tab_and_tag(field: &Field<'_>) -> String {
    let kind = match field.name.kind {
        Added::Line => 'i',
        Added::File => 'Z',
        Added::Chance => 'f',
    };
    format!("\t{}:{kind}:{}", field.name.tag(), field.value)
}

/// Returns whether `text` has the form of a tag, which is `NAME:TYPE:VALUE`.
pub fn is_tag(text: &[u8]) -> bool {
    matches!(text, [first, second, b':', kind, b':', ..]
        if first.is_ascii_alphabetic() && second.is_ascii_alphanumeric() && b"AifZHB".contains(kind))
}
