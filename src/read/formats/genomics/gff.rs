//! The GFF and GTF formats. An added field is an attribute, which is `name=value` in GFF3 and
//! `name "value";` in GTF.

use super::{
    Positional, TRACK_LINES, add_to_list, by_first_record, field, field_span, fields,
    is_track_line, list_has_key,
};
use crate::read::columns::Example;
use crate::read::formats::added::{
    Field, FieldName, FieldStyle, FieldSyntax, encode_reserved, percent_encoded,
};
use crate::read::formats::definition::{HeaderRule, OneLine, Resemblance, Syntax, lines};

/// The index of the column of attributes.
const ATTRIBUTES: usize = 8;

const COLUMNS: &str =
    "seqid|seqname source type|feature start end score strand phase|frame attributes|attribute";

pub const SYNTAX: Syntax = Syntax {
    resemblance,
    header: HeaderRule::PrefixedAbove(TRACK_LINES, FASTA_SECTION),
    fixed_lines: &["##gff-version"],
    columns: |example| Ok(Box::new(Positional::new(COLUMNS, example))),
    fields: FieldSyntax { style, escape, add, has_field, ..FieldSyntax::USUAL },
    is_indexed: true,
    ..Syntax::bare(&LINES)
};

/// The rule for GFF records. A GFF3 file may end with a section of FASTA sequences. Those lines are
/// treated as comments, so they are never sampled.
static LINES: OneLine = OneLine {
    name: "GFF",
    names_prefixes: &[],
    comment_marker: Some(b'#'),
    is_directive: Some(is_directive),
    is_comment: |line| is_track_line(line) || !may_be_feature(line),
};

/// The line in a GFF3 file that ends the records and starts the section of FASTA sequences.
const FASTA_SECTION: &str = "##FASTA";

/// Returns true for a GFF3 `##` line that belongs in the header, such as `##sequence-region`. Two
/// kinds of line do not: `###`, which ends a group of related records, and `##FASTA`, which starts
/// the sequences.
fn is_directive(line: &[u8]) -> bool {
    matches!(line, [b'#', b'#', letter, ..] if letter.is_ascii_alphabetic())
        && !line.starts_with(FASTA_SECTION.as_bytes())
}

/// Returns false if `line`, which must not be empty, cannot be a feature, as the lines of the FASTA
/// section cannot. Threads start reading in the middle of a file, so this has to be decided from
/// the line alone, without knowing whether `##FASTA` came before it.
///
/// Two tabs are enough for a feature, so that a damaged one is still reported as a bad record. If
/// spaces separate the columns, the fourth and fifth must be coordinates.
fn may_be_feature(line: &[u8]) -> bool {
    // Nearly every feature has two tabs in its first 32 bytes, which a few vector instructions count.
    let early_tabs =
        |start: &[u8; 32]| start.iter().map(|&byte| u8::from(byte == b'\t')).sum::<u8>();
    let has_tabs = line.first_chunk().is_some_and(|start| early_tabs(start) >= 2)
        || memchr::memchr_iter(b'\t', line.trim_ascii_end()).nth(1).is_some();
    let has_coordinates = || {
        memchr::memchr(b' ', line).is_some()
            && fields(line, true).skip(3).take(2).filter(|word| word[0].is_ascii_digit()).count()
                == 2
    };
    !matches!(line[0], b'>' | b';') && (has_tabs || has_coordinates())
}

fn resemblance(head: &[u8]) -> Resemblance {
    match head.starts_with(b"##gff-version") {
        true => Resemblance::Plausible,
        false => by_first_record(head, b">", 8, &[3, 4]),
    }
}

/// Decides whether the input is GFF3 or GTF. Each of the first records votes: for GFF3 if `=` comes
/// before any `"` in its attributes, and for GTF if `"` comes first. A tie is settled by the
/// header's `##gff-version` line. Without one, the input is GTF if the user calls it that, or if
/// the attributes contain spaces.
fn style(example: &Example<'_>, name: &str) -> FieldStyle {
    let lists = || example.records.iter().filter_map(|record| field(record, ATTRIBUTES));
    let features = || example.records.iter().map(|record| split_comment(record).0);
    let marks = || {
        let lists = features().filter_map(|feature| field(feature, ATTRIBUTES));
        lists.filter_map(|list| list.iter().find(|byte| b"=\"".contains(byte)))
    };
    let [equals, quotes] = [b'=', b'"'].map(|mark| marks().filter(|&&found| found == mark).count());
    let version = lines(example.header).find_map(|line| line.strip_prefix(b"##gff-version"));
    let is_gtf = match version {
        _ if equals != quotes => quotes > equals,
        Some(version) => !version.trim_ascii().starts_with(b"3"),
        None => {
            name.eq_ignore_ascii_case("gtf")
                || lists().any(|list| list.trim_ascii().contains(&b' '))
        }
    };
    if is_gtf { FieldStyle::Gtf } else { FieldStyle::Usual }
}

fn escape(file: &[u8], style: FieldStyle) -> String {
    match style {
        FieldStyle::Gtf => percent_encoded(file),
        _ => encode_reserved(file, |c| ";=&,".contains(c)),
    }
}

fn add(record: &[u8], new: &Field<'_>, out: &mut Vec<u8>) {
    if new.style != FieldStyle::Gtf {
        return add_to_list(record, ATTRIBUTES, ";", &format!("{}={}", new.name, new.value), out);
    }
    let (feature, comment) = split_comment(record);
    add_to_list(feature, ATTRIBUTES, "; ", &format!("{} \"{}\";", new.name, new.value), out);
    if comment.starts_with(b"#") && !out.ends_with(b"\t") {
        out.push(b' ');
    }
    out.extend_from_slice(comment);
}

/// Splits a GTF record into its feature and its trailing comment, which may be empty. A space right
/// before the `#` goes with the comment. A `#` inside quotes or a word does not start a comment.
fn split_comment(record: &[u8]) -> (&[u8], &[u8]) {
    // The attributes are optional, so a comment may already follow the column before them.
    let start = field_span(record, ATTRIBUTES - 1).map_or(0, |span| span.start);
    let mut is_quoted = false;
    for at in start..record.len() {
        match (&record[..at], &record[at..]) {
            ([.., b'\\'], [b'"', next, ..]) if is_quoted && *next != b';' => {}
            (_, [b'"', ..]) => is_quoted = !is_quoted,
            (_, [b' ', b'#', ..]) | ([.., b'\t' | b';' | b'"'], [b'#', ..]) if !is_quoted => {
                return record.split_at(at);
            }
            _ => {}
        }
    }
    (record, b"")
}

fn has_field(record: &[u8], name: FieldName) -> bool {
    let has_key = |list| list_has_key(list, b'=', name) || list_has_key(list, b' ', name);
    field(record, ATTRIBUTES).is_some_and(has_key)
}
