//! The code that is specific to the VCF format. A field from `--add` is written as an item in the
//! INFO column, and is declared in the header.

use super::{add_to_list, encode_reserved, field, list_has_key};
use crate::read::columns::Example;
use crate::read::formats::added::{Added, Field, FieldStyle, FieldSyntax};
use crate::read::formats::definition::SortSyntax;
use crate::read::formats::field_names::FieldName;
use crate::read::formats::text::lines;

/// The index of the INFO column, which is a list of `name=value` items.
const INFO: usize = 7;

pub const FIELDS: FieldSyntax =
    FieldSyntax { style, escape, add, declare, is_declared, has_field, ..FieldSyntax::USUAL };

/// Tools that read VCF expect sorted records, but a VCF header has no way to state the order. Any
/// input may therefore be sorted, and the header of an unsorted output needs no change.
pub const SORTING: SortSyntax = SortSyntax {
    may_be_sorted: |_| true,
    mark_unsorted: |_| (),
    differs_only_in_order: |_, _| false,
};

fn style(example: &Example<'_>, _: &str) -> FieldStyle {
    let version = example.header.strip_prefix(b"##fileformat=VCFv").and_then(|rest| rest.get(..3));
    if version >= Some(b"4.3") { FieldStyle::VcfWithSpaces } else { FieldStyle::Usual }
}

fn escape(file: &[u8], style: FieldStyle) -> String {
    encode_reserved(file, if style == FieldStyle::VcfWithSpaces { ":;=," } else { ":;=, " })
}

fn add(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>) {
    add_to_list(record, INFO, ";", &format!("{}={}", field.name, field.value), out);
}

fn declare(name: FieldName) -> Option<String> {
    let kind = match name.kind {
        Added::Line => "Integer",
        Added::File => "String",
        Added::Chance => "Float",
    };
    Some(format!("##INFO=<ID={name},Number=1,Type={kind},Description=\"Added by rsample\">"))
}

fn is_declared(header: &[u8], name: FieldName) -> bool {
    let declarations = lines(header).filter_map(|line| line.strip_prefix(b"##INFO=<"));
    let mut items = declarations.flat_map(|items| items.split(|byte| b",>".contains(byte)));
    items.any(|item| item.trim_ascii().strip_prefix(b"ID=").is_some_and(|id| name.is(id)))
}

fn has_field(record: &[u8], name: FieldName) -> bool {
    field(record, INFO).is_some_and(|list| list_has_key(list, b'=', name))
}
