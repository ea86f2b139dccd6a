//! The BED format. An added field is an extra column at the end of the line.

use super::{Positional, TRACK_LINES, by_first_record, fields, is_track_line, own_fields};
use crate::message::counted;
use crate::read::columns::{Example, FieldReader};
use crate::read::formats::added::{
    Field, FieldStyle, FieldSyntax, percent_encoded, without_formula,
};
use crate::read::formats::definition::{HeaderRule, OneLine, Syntax, lines};
use crate::read::syntax::{Problem, starts_with_ignoring_case};

const COLUMNS: &str = "chrom chromStart|start chromEnd|end name score strand thickStart thickEnd \
                       itemRgb blockCount blockSizes blockStarts";

pub const SYNTAX: Syntax = Syntax {
    resemblance: |head| by_first_record(head, b"", 3, &[1, 2]),
    header: HeaderRule::Prefixed(TRACK_LINES),
    columns,
    fields: FieldSyntax { style, escape, add, ..FieldSyntax::USUAL },
    is_indexed: true,
    ..Syntax::bare(&LINES)
};

static LINES: OneLine = OneLine {
    name: "BED",
    is_comment: is_track_line,
    comment_marker: Some(b'#'),
    names_prefixes: &[],
    is_directive: None,
};

fn columns(example: &Example<'_>) -> Result<Box<dyn FieldReader>, Problem> {
    let mut columns = Positional::new(COLUMNS, example);
    let Some(first) = example.records.first() else { return Ok(Box::new(columns)) };
    let width = own_fields(first).count();
    columns.column_signature = counted(width as u64, "column");
    // If no line is clearly a list of column names, the last header line is taken as one, provided
    // that it has as many fields as the first record.
    if let Some(line) = names_line(example).or(lines(example.header).last()) {
        let names =
            fields(line.strip_prefix(b"#").unwrap_or(line).trim_ascii(), columns.has_blanks);
        if names.clone().count() == width {
            columns.header_names = names.map(Vec::from).collect();
        }
    }
    Ok(Box::new(columns))
}

fn style(example: &Example<'_>, _: &str) -> FieldStyle {
    let start = names_line(example).and_then(|line| example.header.element_offset(&line[0]));
    start.map_or(FieldStyle::Usual, |start| FieldStyle::BedWithNames { start })
}

/// Returns the last `#` line of the header that has a name for each column.
fn names_line<'a>(example: &Example<'a>) -> Option<&'a [u8]> {
    let width = |line| own_fields(line).count();
    let lines = lines(example.header).filter(|line| {
        let Some(names) = line.strip_prefix(b"#").map(<[u8]>::trim_ascii) else { return false };
        // A prose comment such as `# made by hand` can have as many words as the records have
        // columns. A line without tabs therefore counts as column names only if it starts with
        // `chr`, as in `#chrom start end`.
        let is_list = names.contains(&b'\t') || starts_with_ignoring_case(names, "chr");
        is_list && example.records.first().is_none_or(|first| width(first) == width(names))
    });
    lines.last()
}

fn escape(file: &[u8], _: FieldStyle) -> String {
    without_formula(file, percent_encoded)
}

/// Adds the column after a tab, or after a space if spaces separate the other columns.
fn add(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>) {
    let separator = if record.contains(&b'\t') { b"\t" } else { b" " };
    out.extend([record, separator, field.value.as_bytes()].concat());
}
