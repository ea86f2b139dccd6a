//! The genomics formats VCF, SAM, GFF and BED. Their rows in the catalog point to the items here.
//!
//! All four have a block of header lines, followed by one record on each line. The fields are
//! separated by tabs and have standard names, so one reader, [`Positional`], serves them all. The
//! submodules hold what is particular to one format, such as how a field is added to a record.

pub mod bed;
pub mod gff;
pub mod sam;
pub mod vcf;

use memchr::memchr_iter;
use percent_encoding::percent_encode_byte;

use super::definition::Resemblance;
use super::field_names::FieldName;
use super::text::{OneLine, lines};
use crate::message::{counted, shown};
use crate::read::columns::{Column, Example, FieldReader, Values, list_names};
use crate::read::syntax::Problem;

/// The prefixes of header lines in BED and GFF files: comments, and settings for genome browsers.
pub const TRACK_LINES: &[&str] =
    &["#", "track ", "track\t", "track\r", "track\n", "browser ", "browser\t"];

fn is_track_line(line: &[u8]) -> bool {
    matches!(line[0], b'#' | b't' | b'b')
        && (line == b"track" || TRACK_LINES.iter().any(|start| line.starts_with(start.as_bytes())))
}

pub static VCF_LINES: OneLine = OneLine {
    name: "VCF",
    is_comment: |line| line[0] == b'#',
    comment_marker: None,
    names_prefixes: &["#CHROM"],
    is_directive: Some(|line| line.starts_with(b"##") || line.starts_with(b"#CHROM")),
};
pub static SAM_LINES: OneLine = OneLine {
    name: "SAM",
    is_comment: |line| line[0] == b'@',
    comment_marker: None,
    names_prefixes: &[],
    is_directive: Some(|line| line[0] == b'@'),
};
pub static BED_LINES: OneLine = OneLine {
    name: "BED",
    is_comment: is_track_line,
    comment_marker: Some(b'#'),
    names_prefixes: &[],
    is_directive: None,
};
/// The rule for GFF records. A GFF3 file may end with a section of FASTA sequences. Those lines are
/// treated as comments, so they are never sampled.
pub static GFF_LINES: OneLine = OneLine {
    name: "GFF",
    names_prefixes: &[],
    comment_marker: Some(b'#'),
    is_directive: Some(is_gff_directive),
    is_comment: |line| is_track_line(line) || !gff::may_be_feature(line),
};

/// The line in a GFF3 file that ends the records and starts the section of FASTA sequences.
pub const FASTA_SECTION: &str = "##FASTA";

/// Returns true for a GFF3 `##` line that belongs in the header, such as `##sequence-region`. Two
/// kinds of line do not: `###`, which ends a group of related records, and `##FASTA`, which starts
/// the sequences.
fn is_gff_directive(line: &[u8]) -> bool {
    matches!(line, [b'#', b'#', letter, ..] if letter.is_ascii_alphabetic())
        && !line.starts_with(FASTA_SECTION.as_bytes())
}

/// Accepts an input whose first line below the header has at least `fewest` fields, and has only
/// digits in the fields at the indexes `positions`, which hold genome coordinates. An input that
/// consists of a header alone is also accepted. Header lines are those of [`TRACK_LINES`], and those
/// that start with one of the bytes in `marks`.
fn resemblance(head: &[u8], marks: &[u8], fewest: usize, positions: &[usize]) -> Resemblance {
    let is_header = |line: &&[u8]| marks.contains(&line[0]) || is_track_line(line);
    let fits = match lines(head).find(|line| !is_header(line)) {
        None => true,
        Some(line) => {
            let fields: Vec<_> = fields(line, !line.contains(&b'\t')).take(fewest).collect();
            let is_position = |&at: &usize| fields[at].iter().all(u8::is_ascii_digit);
            fields.len() == fewest && positions.iter().all(is_position)
        }
    };
    if fits { Resemblance::Plausible } else { Resemblance::None }
}

pub fn resembles_vcf(head: &[u8]) -> Resemblance {
    match head {
        _ if head.starts_with(b"##fileformat=VCF") => Resemblance::Distinctive,
        _ => resemblance(head, b"", 5, &[1]),
    }
}

pub fn resembles_sam(head: &[u8]) -> Resemblance {
    match head.get(..7) {
        Some([b'@', kind @ .., b'\t', _, _, b':'])
            if [b"HD", b"SQ", b"RG", b"PG"].iter().any(|k| *k == kind) =>
        {
            Resemblance::Distinctive
        }
        _ => resemblance(head, b"@", 11, &[3]),
    }
}

pub fn resembles_gff(head: &[u8]) -> Resemblance {
    match head {
        _ if head.starts_with(b"##gff-version") => Resemblance::Plausible,
        _ => resemblance(head, b">", 8, &[3, 4]),
    }
}

pub fn resembles_bed(head: &[u8]) -> Resemblance {
    resemblance(head, b"", 3, &[1, 2])
}

/// Splits a line at each tab or, if `has_blanks` is true, at each run of spaces and tabs.
fn fields(line: &[u8], has_blanks: bool) -> impl Iterator<Item = &[u8]> + Clone {
    let is_separator = move |byte: &u8| *byte == b'\t' || (has_blanks && *byte == b' ');
    line.split(is_separator).filter(move |field| !has_blanks || !field.is_empty())
}

pub fn vcf_columns(example: &Example<'_>) -> Result<Box<dyn FieldReader>, Problem> {
    let mut columns = Positional::new("CHROM POS ID REF ALT QUAL FILTER INFO FORMAT", example);
    // The `#CHROM` line names all the columns, including one for each biological sample.
    if let Some(line) = lines(example.header).last().filter(|line| line.starts_with(b"#CHROM")) {
        columns.header_names = fields(line, !line.contains(&b'\t')).map(Vec::from).collect();
        let names: Vec<_> =
            columns.header_names.iter().map(|name| String::from_utf8_lossy(name)).collect();
        columns.column_signature = names.join(" ");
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
        columns.column_signature = counted(width as u64, "column");
        // If no line is clearly a list of column names, the last header line is taken as one,
        // provided that it has as many fields as the first record.
        let own = bed::names_line(example).map(|(_, line)| line).or(lines(example.header).last());
        let own = own.map(|line| line.strip_prefix(b"#").unwrap_or(line));
        let own = own.map(|line| fields(line.trim_ascii(), columns.has_blanks));
        columns.header_names = own
            .filter(|own| own.clone().count() == width)
            .into_iter()
            .flatten()
            .map(Vec::from)
            .collect();
    }
    Ok(Box::new(columns))
}

/// A column reader that finds each column by its position in the line.
#[derive(Debug)]
struct Positional {
    /// The format's standard column names, separated by spaces. Alternative names for one column
    /// are joined with `|`, as in `chromStart|start`.
    standard_names: &'static str,
    /// The column names in the input's header, if it has any. They take priority over the standard
    /// names.
    header_names: Vec<Vec<u8>>,
    /// True if spaces also separate columns, which is assumed when the first record has no tab.
    has_blanks: bool,
    /// A description of the columns, which must be the same for all the inputs of a run.
    column_signature: String,
}

impl Positional {
    fn new(standard_names: &'static str, example: &Example<'_>) -> Self {
        let has_blanks = example.records.first().is_some_and(|first| !first.contains(&b'\t'));
        Self {
            standard_names,
            header_names: Vec::new(),
            has_blanks,
            column_signature: String::new(),
        }
    }

    /// Returns the name that messages use for each column: the header's name if there is one, and
    /// otherwise the standard name.
    fn display_names(&self) -> impl Iterator<Item = &[u8]> {
        let standard = self.standard_names.split(' ').filter_map(|names| names.split('|').next());
        let own = self.header_names.iter().map(|name| name.strip_prefix(b"#").unwrap_or(name));
        own.chain(standard.map(str::as_bytes).skip(self.header_names.len()))
    }
}

impl FieldReader for Positional {
    fn select(&mut self, column: &Column, _: &Example<'_>) -> Result<usize, Problem> {
        if column.is_among(self.header_names.iter()) {
            return column.find(self.header_names.iter());
        }
        let mut standard = self.standard_names.split(' ');
        let found = standard.position(|names| column.is_among(names.split('|')));
        found.or(column.number().map(|number| number - 1)).ok_or_else(|| {
            column.unknown(format!("the columns are {}", list_names(self.display_names())))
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

    fn is_tab_separated(&self) -> bool {
        !self.has_blanks
    }

    fn label(&self, column: usize) -> String {
        match self.display_names().nth(column) {
            Some(name) => format!("column {} ({})", column + 1, shown(name)),
            None => format!("column {}", column + 1),
        }
    }

    fn column_signature(&self) -> String {
        self.column_signature.clone()
    }

    fn stored_kind(&self) -> &'static str {
        // This string names the field separator in the output of `--shard`. It is `blanks` for runs
        // of spaces and tabs, and otherwise the separator's byte in hexadecimal: 09 is a tab.
        if self.has_blanks { "blanks" } else { "09" }
    }
}

/// Returns the byte range of the tab-separated field at index `column`, if the line has that field.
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

/// Appends `line` to `out`, with `item` added to the semicolon-separated list in field `column`,
/// and `separator` before it if the list is not empty. A field that holds only `.` is an empty
/// list. If the line lacks that field, `item` becomes a new last field.
fn add_to_list(line: &[u8], column: usize, separator: &str, item: &str, out: &mut Vec<u8>) {
    let Some(span) = field_span(line, column) else {
        return out.extend([line, b"\t", item.as_bytes()].concat());
    };
    let list = line[span.clone()].trim_ascii_end();
    let list = if list == b"." { b"" } else { list.strip_suffix(b";").unwrap_or(list) };
    let separator = if list.is_empty() { b"" } else { separator.as_bytes() };
    out.extend([&line[..span.start], list, separator, item.as_bytes(), &line[span.end..]].concat());
}

/// Returns whether an item of a semicolon-separated list has the key `name`. A key ends at
/// `end_of_key`, or is the whole item.
fn list_has_key(list: &[u8], end_of_key: u8, name: FieldName) -> bool {
    let items = list.split(|&byte| byte == b';').map(<[u8]>::trim_ascii);
    items.filter_map(|item| item.split(|&byte| byte == end_of_key).next()).any(|key| name.is(key))
}

/// Percent-encodes control characters, bytes that are not UTF-8, `%` and the characters in
/// `reserved`. GFF3 and VCF allow no other character to be encoded.
fn encode_reserved(text: &[u8], reserved: &str) -> String {
    let mut encoded = String::new();
    for chunk in text.utf8_chunks() {
        for character in chunk.valid().chars() {
            if character.is_ascii_control() || character == '%' || reserved.contains(character) {
                encoded += percent_encode_byte(character as u8);
            } else {
                encoded.push(character);
            }
        }
        encoded.extend(chunk.invalid().iter().copied().map(percent_encode_byte));
    }
    encoded
}
