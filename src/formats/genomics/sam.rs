//! The rules that only SAM has. An added field is an optional tag, such as `ch:f:0.5`.

use memchr::memchr_iter;

use super::field_span;
use crate::formats::added::{Added, Field, FieldSyntax};
use crate::formats::field_names::FieldName;

/// The index of the first column that can hold a tag.
const TAGS: usize = 11;

pub const FIELDS: FieldSyntax =
    FieldSyntax { add, has_field, spell: |_, name| spell_tag(name), ..FieldSyntax::USUAL };

fn add(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>) {
    out.extend([record, tab_and_tag(field).as_bytes()].concat());
}

fn has_field(record: &[u8], name: FieldName) -> bool {
    field_span(record, TAGS).is_some_and(|first| has_tag(&record[first.start..], name))
}

/// Returns whether a tab-separated list of tags has one for `name`.
pub fn has_tag(tags: &[u8], name: FieldName) -> bool {
    let [first, second] = name.tag();
    let mut starts = [0].into_iter().chain(memchr_iter(b'\t', tags).map(|tab| tab + 1));
    starts.any(|start| tags[start..].starts_with(&[first, second, b':']))
}

pub fn spell_tag(name: FieldName) -> String {
    name.tag().map(char::from).iter().collect()
}

/// Returns the text that adds `field` to a list of tags.
pub fn tab_and_tag(field: &Field<'_>) -> String {
    let kind = match field.name.kind {
        Added::Line => 'i',
        Added::File => 'Z',
        Added::Chance => 'f',
    };
    format!("\t{}:{kind}:{}", spell_tag(field.name), field.value)
}

/// Returns whether `text` has the form of a tag, which is `NAME:TYPE:VALUE`.
pub fn is_tag(text: &[u8]) -> bool {
    matches!(text, [first, second, b':', kind, b':', ..]
        if first.is_ascii_alphabetic() && second.is_ascii_alphanumeric() && b"AifZHB".contains(kind))
}
