//! The code that is specific to the BED format. A field from `--add` is written as an extra column
//! at the end of the line.

use super::fields;
use crate::columns::Example;
use crate::formats::added::{Field, FieldStyle, FieldSyntax};
use crate::formats::text::lines;

pub const FIELDS: FieldSyntax = FieldSyntax { style, add, ..FieldSyntax::USUAL };

/// Finds out whether the header's last line is a `#` line with a name for each column.
fn style(example: &Example<'_>, _: &str) -> FieldStyle {
    let names = lines(example.header).last().and_then(|line| line.strip_prefix(b"#"));
    let Some(names) = names.map(<[u8]>::trim_ascii) else { return FieldStyle::Usual };
    let width = |line: &[u8]| fields(line, !line.contains(&b'\t')).count();
    // A prose comment such as `# made by hand` can have as many words as the records have columns.
    // A line without tabs therefore counts as column names only if it starts with `chr`, as in
    // `#chrom start end`.
    let is_list = names.contains(&b'\t') || names.to_ascii_lowercase().starts_with(b"chr");
    let fits = example.records.first().is_none_or(|first| width(first) == width(names));
    if is_list && fits { FieldStyle::BedWithNames } else { FieldStyle::Usual }
}

/// Adds the column after a tab, or after a space if spaces separate the other columns.
fn add(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>) {
    let separator = if record.contains(&b'\t') { b"\t" } else { b" " };
    out.extend([record, separator, field.value.as_bytes()].concat());
}
