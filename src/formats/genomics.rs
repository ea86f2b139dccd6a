//! VCF, SAM, GFF and BED: tab-separated lines with standard columns, under a block of header lines.

use memchr::memchr_iter;

use super::added::{Added, Field};
use super::definition::Resemblance;
use super::text::{OneLine, lines};
use crate::columns::{Column, Example, FieldReader, Values, list_names};
use crate::message::{counted, shown};
use crate::syntax::Problem;

/// What may stand above the features of a file that is meant for a genome browser.
pub const TRACK_LINES: &[&str] =
    &["#", "track ", "track\t", "track\r", "track\n", "browser ", "browser\t"];

fn is_track_line(line: &[u8]) -> bool {
    matches!(line[0], b'#' | b't' | b'b')
        && (line == b"track" || TRACK_LINES.iter().any(|start| line.starts_with(start.as_bytes())))
}

pub static VCF_LINES: OneLine = OneLine {
    name: "VCF",
    is_comment: |line| line[0] == b'#',
    remark: None,
    naming: Some("#CHROM"),
};
pub static SAM_LINES: OneLine =
    OneLine { name: "SAM", is_comment: |line| line[0] == b'@', remark: None, naming: None };
pub static BED_LINES: OneLine =
    OneLine { name: "BED", is_comment: is_track_line, remark: Some(b'#'), naming: None };
/// GFF3 may end in a FASTA section, whose lines are no features.
pub static GFF_LINES: OneLine = OneLine {
    name: "GFF",
    naming: None,
    remark: Some(b'#'),
    is_comment: |line| {
        let is_residue = |byte: &u8| byte.is_ascii_alphabetic() || b"*-".contains(byte);
        is_track_line(line) || line[0] == b'>' || line.iter().all(is_residue)
    },
};

/// Whether the first line under the header has `fewest` fields, with whole numbers in those at
/// `positions`. A header alone is enough.
fn resemblance(head: &[u8], kind: &OneLine, fewest: usize, positions: &[usize]) -> Resemblance {
    let is_header = |line: &&[u8]| {
        (kind.is_comment)(line) && !line[0].is_ascii_alphabetic() || is_track_line(line)
    };
    let fits = match lines(head).find(|line| !is_header(line)) {
        None => true,
        Some(line) => {
            let fields: Vec<_> = fields(line, !line.contains(&b'\t')).take(fewest).collect();
            let is_position = |&at: &usize| fields[at].iter().all(u8::is_ascii_digit);
            fields.len() == fewest && positions.iter().all(is_position)
        }
    };
    if fits { Resemblance::Some } else { Resemblance::None }
}

pub fn resembles_vcf(head: &[u8]) -> Resemblance {
    match head {
        _ if head.starts_with(b"##fileformat=VCF") => Resemblance::Plain,
        _ => resemblance(head, &VCF_LINES, 5, &[1]),
    }
}

pub fn resembles_sam(head: &[u8]) -> Resemblance {
    match head.get(..7) {
        Some([b'@', kind @ .., b'\t', _, _, b':'])
            if [b"HD", b"SQ", b"RG", b"PG"].iter().any(|k| *k == kind) =>
        {
            Resemblance::Plain
        }
        _ => resemblance(head, &SAM_LINES, 11, &[3]),
    }
}

pub fn resembles_gff(head: &[u8]) -> Resemblance {
    match head {
        _ if head.starts_with(b"##gff-version") => Resemblance::Some,
        _ => resemblance(head, &GFF_LINES, 8, &[3, 4]),
    }
}

pub fn resembles_bed(head: &[u8]) -> Resemblance {
    resemblance(head, &BED_LINES, 3, &[1, 2])
}

fn fields(line: &[u8], has_blanks: bool) -> impl Iterator<Item = &[u8]> + Clone {
    let is_separator = move |byte: &u8| *byte == b'\t' || (has_blanks && *byte == b' ');
    line.split(is_separator).filter(move |field| !has_blanks || !field.is_empty())
}

pub fn vcf_columns(example: &Example<'_>) -> Result<Box<dyn FieldReader>, Problem> {
    let mut columns = Positional::new("CHROM POS ID REF ALT QUAL FILTER INFO FORMAT", example);
    // The samples' names are columns too.
    if let Some(line) = lines(example.header).last().filter(|line| line.starts_with(b"#CHROM")) {
        columns.own_names = fields(line, !line.contains(&b'\t')).map(Vec::from).collect();
        let names: Vec<_> =
            columns.own_names.iter().map(|name| String::from_utf8_lossy(name)).collect();
        columns.shape = names.join(" ");
    }
    Ok(Box::new(columns))
}

pub fn sam_columns(example: &Example<'_>) -> Result<Box<dyn FieldReader>, Problem> {
    let names = "QNAME FLAG RNAME POS MAPQ CIGAR RNEXT PNEXT TLEN SEQ QUAL";
    Ok(Box::new(Positional::new(names, example)))
}

pub fn gff_columns(example: &Example<'_>) -> Result<Box<dyn FieldReader>, Problem> {
    let names =
        "seqid|seqname source type|feature start end score strand phase|frame attributes|attribute";
    Ok(Box::new(Positional::new(names, example)))
}

pub fn bed_columns(example: &Example<'_>) -> Result<Box<dyn FieldReader>, Problem> {
    let names = "chrom chromStart|start chromEnd|end name score strand thickStart thickEnd itemRgb \
                 blockCount blockSizes blockStarts";
    let mut columns = Positional::new(names, example);
    if let Some(first) = example.records.first() {
        let width = fields(first, columns.has_blanks).count();
        columns.shape = counted(width as u64, "column");
        let own = lines(example.header).last().map(|line| line.strip_prefix(b"#").unwrap_or(line));
        let own = own.map(|line| fields(line.trim_ascii(), columns.has_blanks));
        columns.own_names = own
            .filter(|own| own.clone().count() == width)
            .into_iter()
            .flatten()
            .map(Vec::from)
            .collect();
    }
    Ok(Box::new(columns))
}

/// Columns by their place in the line.
#[derive(Debug)]
struct Positional {
    /// Separated by spaces, with `|` before each other name of a column.
    standard_names: &'static str,
    /// The names that the header gives, if it gives any. They come first.
    own_names: Vec<Vec<u8>>,
    /// Whether spaces separate columns too, because the first record has no tab.
    has_blanks: bool,
    shape: String,
}

impl Positional {
    fn new(standard_names: &'static str, example: &Example<'_>) -> Self {
        let has_blanks = example.records.first().is_some_and(|first| !first.contains(&b'\t'));
        Self { standard_names, own_names: Vec::new(), has_blanks, shape: String::new() }
    }

    fn usual_names(&self) -> impl Iterator<Item = &[u8]> {
        let standard = self.standard_names.split(' ').filter_map(|names| names.split('|').next());
        let own = self.own_names.iter().map(|name| name.strip_prefix(b"#").unwrap_or(name));
        own.chain(standard.map(str::as_bytes).skip(self.own_names.len()))
    }
}

impl FieldReader for Positional {
    fn select(&mut self, column: &Column, _: &Example<'_>) -> Result<usize, Problem> {
        if column.is_among(self.own_names.iter()) {
            return column.find(self.own_names.iter());
        }
        let mut standard = self.standard_names.split(' ');
        let found = standard.position(|names| column.is_among(names.split('|')));
        found.or(column.number().map(|number| number - 1)).ok_or_else(|| {
            column.unknown(format!("the columns are {}", list_names(self.usual_names())))
        })
    }

    fn read(
        &self,
        record: &[u8],
        columns: &[usize],
        values: &mut Values,
    ) -> Result<(), &'static str> {
        for &column in columns {
            values.push(if self.has_blanks {
                fields(record, true).nth(column)
            } else {
                field(record, column)
            });
        }
        Ok(())
    }

    fn label(&self, column: usize) -> String {
        match self.usual_names().nth(column) {
            Some(name) => format!("column {} ({})", column + 1, shown(name)),
            None => format!("column {}", column + 1),
        }
    }

    fn shape(&self) -> String {
        self.shape.clone()
    }

    fn stored_kind(&self) -> &'static str {
        if self.has_blanks { "blanks" } else { "09" }
    }
}

fn field_span(line: &[u8], column: usize) -> Option<std::ops::Range<usize>> {
    let mut tabs = memchr_iter(b'\t', line);
    let start = match column {
        0 => 0,
        _ => tabs.nth(column - 1)? + 1,
    };
    Some(start..tabs.next().unwrap_or(line.len()))
}

fn field(line: &[u8], column: usize) -> Option<&[u8]> {
    field_span(line, column).map(|span| &line[span])
}

/// Adds `item` to the list in `column`, where `.` stands for an empty one.
fn add_to_list(line: &[u8], column: usize, item: &str, out: &mut Vec<u8>) {
    let Some(span) = field_span(line, column) else {
        return out.extend([line, b"\t", item.as_bytes()].concat());
    };
    let list = line[span.clone()].trim_ascii_end();
    let list = if list == b"." { b"" } else { list.strip_suffix(b";").unwrap_or(list) };
    let separator: &[u8] = if list.is_empty() { b"" } else { b";" };
    out.extend([&line[..span.start], list, separator, item.as_bytes(), &line[span.end..]].concat());
}

pub fn add_to_info(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>) {
    add_to_list(record, 7, &format!("{}={}", field.kind.name(), field.value), out);
}

pub fn declare_info(field: Added) -> Option<String> {
    let (name, kind) = (field.name(), types(field).0);
    Some(format!("##INFO=<ID={name},Number=1,Type={kind},Description=\"Added by rsample\">"))
}

/// Tags with a lower-case letter are for local use, and have two letters.
pub fn add_tag(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>) {
    let tag = format!("\t{:.2}:{}:{}", field.kind.name(), types(field.kind).1, field.value);
    out.extend([record, tag.as_bytes()].concat());
}

/// A field's type in VCF and in SAM.
fn types(field: Added) -> (&'static str, char) {
    match field {
        Added::Line => ("Integer", 'i'),
        Added::File => ("String", 'Z'),
        Added::Chance => ("Float", 'f'),
    }
}

/// GFF3 writes `name=value`, and GTF `name "value";`.
pub fn add_attribute(record: &[u8], new: &Field<'_>, out: &mut Vec<u8>) {
    let attributes = field_span(record, 8).unwrap_or_default();
    let first_mark = record[attributes.clone()].iter().find(|byte| b"= ".contains(byte));
    if first_mark != Some(&b' ') {
        return add_to_list(record, 8, &format!("{}={}", new.kind.name(), new.value), out);
    }
    // In GTF a comment may follow the attributes.
    let mut is_quoted = false;
    let comment = attributes.into_iter().find(|&at| {
        is_quoted ^= record[at] == b'"';
        !is_quoted && record[at..].starts_with(b" #")
    });
    let (feature, comment) = record.split_at(comment.unwrap_or(record.len()));
    add_to_list(feature, 8, &format!(" {} \"{}\";", new.kind.name(), new.value), out);
    out.extend_from_slice(comment);
}
