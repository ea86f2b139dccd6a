//! The rules that only VCF has. An added field is an item in the INFO column, and is declared in the
//! header.

use super::add_to_list;
use crate::formats::added::{Added, Field, FieldName, FieldSyntax};

/// The index of the INFO column, which is a list of `name=value` items.
const INFO: usize = 7;

pub const FIELDS: FieldSyntax = FieldSyntax { add, declare, ..FieldSyntax::USUAL };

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
