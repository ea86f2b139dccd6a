//! The VCF format. An added field is an item in the INFO column, and is declared in the header.

use super::{Positional, add_to_list, by_first_record, field, list_has_key, own_fields};
use crate::read::columns::{Example, FieldReader};
use crate::read::formats::added::{
    Added, Field, FieldName, FieldStyle, FieldSyntax, encode_reserved,
};
use crate::read::formats::definition::{
    HeaderRule, OneLine, Resemblance, SortSyntax, Syntax, lines,
};
use crate::read::syntax::Problem;

/// The index of the INFO column, which is a list of `name=value` items.
const INFO: usize = 7;

pub const SYNTAX: Syntax = Syntax {
    resemblance,
    header: HeaderRule::Prefixed(&["#"]),
    fixed_lines: &["##fileformat", "#CHROM"],
    columns,
    fields: FieldSyntax {
        style,
        escape,
        add,
        declare,
        is_declared,
        has_field,
        ..FieldSyntax::USUAL
    },
    sorting: Some(SORTING),
    is_indexed: true,
    ..Syntax::bare(&LINES)
};

static LINES: OneLine = OneLine {
    name: "VCF",
    is_comment: |line| line[0] == b'#',
    comment_marker: None,
    names_prefixes: &["#CHROM"],
    is_directive: Some(|line| line.starts_with(b"##") || line.starts_with(b"#CHROM")),
};

/// Tools that read VCF expect sorted records, but a VCF header has no way to state the order. Any
/// input may therefore be sorted, and the header of an unsorted output needs no change.
const SORTING: SortSyntax = SortSyntax {
    may_be_sorted: |_| true,
    mark_unsorted: |_| (),
    differs_only_in_order: |_, _| false,
};

fn resemblance(head: &[u8]) -> Resemblance {
    match head.starts_with(b"##fileformat=VCF") {
        true => Resemblance::Distinctive,
        false => by_first_record(head, b"", 5, &[1]),
    }
}

fn columns(example: &Example<'_>) -> Result<Box<dyn FieldReader>, Problem> {
    let mut columns = Positional::new("CHROM POS ID REF ALT QUAL FILTER INFO FORMAT", example);
    // The `#CHROM` line names all the columns, including one for each biological sample.
    if let Some(line) = lines(example.header).last().filter(|line| line.starts_with(b"#CHROM")) {
        columns.header_names = own_fields(line).map(Vec::from).collect();
        columns.column_signature =
            String::from_utf8_lossy(&columns.header_names.join(&b' ')).into();
    }
    Ok(Box::new(columns))
}

fn style(example: &Example<'_>, _: &str) -> FieldStyle {
    let version = example.header.strip_prefix(b"##fileformat=VCFv").and_then(|rest| rest.get(..3));
    if version >= Some(b"4.3") { FieldStyle::VcfWithSpaces } else { FieldStyle::Usual }
}

fn escape(file: &[u8], style: FieldStyle) -> String {
    let reserved = if style == FieldStyle::VcfWithSpaces { ":;=," } else { ":;=, " };
    encode_reserved(file, |c| reserved.contains(c))
}

fn add(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>) {
    add_to_list(record, INFO, ";", &format!("{}={}", field.name, field.value), out);
}

fn declare(name: FieldName) -> Option<String> {
    let kind = match name.kind {
        Added::Line | Added::Count => "Integer",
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
