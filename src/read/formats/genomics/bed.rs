//! The code that is specific to the BED format. A field from `--add` is written as an extra column
//! at the end of the line.

use super::fields;
use crate::read::columns::Example;
use crate::read::formats::added::{
    Field, FieldStyle, FieldSyntax, percent_encoded, without_formula,
};
use crate::read::formats::text::lines;
use crate::read::syntax::starts_with_ignoring_case;

pub const FIELDS: FieldSyntax = FieldSyntax {
    style,
    add,
    escape: |file, _| without_formula(file, percent_encoded),
    ..FieldSyntax::USUAL
};

fn style(example: &Example<'_>, _: &str) -> FieldStyle {
    names_line(example).map_or(FieldStyle::Usual, |(start, _)| FieldStyle::BedWithNames { start })
}

/// Finds the last `#` line of the header that has a name for each column. Returns its offset in the
/// header, and the line.
pub fn names_line<'a>(example: &Example<'a>) -> Option<(usize, &'a [u8])> {
    let width = |line: &[u8]| fields(line, !line.contains(&b'\t')).count();
    let lines = lines(example.header).filter(|line| {
        let Some(names) = line.strip_prefix(b"#").map(<[u8]>::trim_ascii) else { return false };
        // A prose comment such as `# made by hand` can have as many words as the records have
        // columns. A line without tabs therefore counts as column names only if it starts with
        // `chr`, as in `#chrom start end`.
        let is_list = names.contains(&b'\t') || starts_with_ignoring_case(names, "chr");
        is_list && example.records.first().is_none_or(|first| width(first) == width(names))
    });
    lines.last().map(|line| (line.as_ptr().addr() - example.header.as_ptr().addr(), line))
}

/// Adds the column after a tab, or after a space if spaces separate the other columns.
fn add(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>) {
    let separator = if record.contains(&b'\t') { b"\t" } else { b" " };
    out.extend([record, separator, field.value.as_bytes()].concat());
}
