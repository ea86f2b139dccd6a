//! The SAM format. An added field is an optional tag, such as `ch:f:0.5`. The header's `@HD` line
//! says how the records are sorted.

use std::ops::Range;

use memchr::{memchr_iter, memchr2};

use super::{Positional, by_first_record, field, field_span};
use crate::read::columns::Example;
use crate::read::formats::added::{Added, Field, FieldName, FieldSyntax};
use crate::read::formats::definition::{
    HeaderRule, Mates, OneLine, Resemblance, SortSyntax, Syntax, replace_range,
};

/// The index of the FLAG column, whose lowest bit says that the read is one of a pair.
const FLAG: usize = 1;
/// The index of the first column that can hold a tag.
const TAGS: usize = 11;

const COLUMNS: &str = "QNAME FLAG RNAME POS MAPQ CIGAR RNEXT PNEXT TLEN SEQ QUAL";

pub const SYNTAX: Syntax = Syntax {
    resemblance,
    header: HeaderRule::Prefixed(&["@"]),
    fixed_lines: &["@HD"],
    columns: |example| Ok(Box::new(Positional::new(COLUMNS, example))),
    fields: FieldSyntax { add, has_field, spell: |_, name| spell_tag(name), ..FieldSyntax::USUAL },
    sorting: Some(SortSyntax { may_be_sorted, mark_unsorted, differs_only_in_order }),
    mates,
    is_indexed: true,
    ..Syntax::bare(&LINES)
};

static LINES: OneLine = OneLine {
    name: "SAM",
    is_comment: |line| line[0] == b'@',
    comment_marker: None,
    names_prefixes: &[],
    is_directive: Some(|line| line[0] == b'@'),
};

fn resemblance(head: &[u8]) -> Resemblance {
    match head.split_at_checked(3) {
        Some((b"@HD" | b"@SQ" | b"@RG" | b"@PG", [b'\t', _, _, b':', ..])) => {
            Resemblance::Distinctive
        }
        _ => by_first_record(head, b"@", 11, &[3]),
    }
}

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

/// Returns a tab followed by `field` written as a SAM tag, such as `ch:f:0.5`, ready to be appended
/// to a record.
pub fn tab_and_tag(field: &Field<'_>) -> String {
    let kind = match field.name.kind {
        Added::Line | Added::Count => 'i',
        Added::File => 'Z',
        Added::Chance => 'f',
    };
    format!("\t{}:{kind}:{}", spell_tag(field.name), field.value)
}

/// Returns whether `text` has the form of a tag, which is `NAME:TYPE:VALUE`.
pub fn is_tag(text: &[u8]) -> bool {
    let [first, second, b':', kind, b':', ..] = text else { return false };
    first.is_ascii_alphabetic() && second.is_ascii_alphanumeric() && b"AifZHB".contains(kind)
}

const UNSORTED: &[u8] = b"SO:unsorted";

/// Returns the range of the `@HD` line in `header`, without its line end. The range is empty if
/// there is no such line.
fn hd_line(header: &[u8]) -> Range<usize> {
    // SAM requires `@HD` to be the header's first line. Accept it at the start of any line anyway,
    // because a byte-order mark or a misplaced comment may come before it.
    let is_line_start =
        |&at: &usize| matches!(header[..at], [] | [.., b'\n' | b'\r'] | [0xef, 0xbb, 0xbf]);
    let Some(start) = memchr::memmem::find_iter(header, b"@HD\t").find(is_line_start) else {
        return 0..0;
    };
    start..memchr2(b'\r', b'\n', &header[start..]).map_or(header.len(), |length| start + length)
}

fn hd_tags(header: &[u8]) -> impl Iterator<Item = &[u8]> {
    header[hd_line(header)].split(|&byte| byte == b'\t')
}

/// Returns whether an `@HD` tag is the sort order, the grouping or the sub-sort order.
fn is_about_order(tag: &[u8]) -> bool {
    matches!(tag.get(..3), Some(b"SO:" | b"GO:" | b"SS:"))
}

/// Returns whether the header says that the records are sorted or grouped in some way.
fn claims_order(header: &[u8]) -> bool {
    hd_tags(header)
        .any(|tag| is_about_order(tag) && !matches!(tag, UNSORTED | b"SO:unknown" | b"GO:none"))
}

fn may_be_sorted(header: &[u8]) -> bool {
    claims_order(header) || !hd_tags(header).any(|tag| tag == UNSORTED)
}

fn differs_only_in_order(line: &[u8], header: &[u8]) -> bool {
    let [ours, theirs] =
        [line, header].map(|text| hd_tags(text).filter(|tag| !is_about_order(tag)));
    line.starts_with(b"@HD\t") && ours.eq(theirs)
}

/// Changes the header's `@HD` line to say that the records are unsorted. The first `SO:`, `GO:` or
/// `SS:` tag becomes `SO:unsorted`, and any other such tags are removed. A header that claims no
/// order is left unchanged.
fn mark_unsorted(header: &mut Vec<u8>) {
    if !claims_order(header) {
        return;
    }
    let mut replacement = Some(UNSORTED);
    let tags = hd_tags(header)
        .filter_map(|tag| if is_about_order(tag) { replacement.take() } else { Some(tag) });
    let (line, new_line) = (hd_line(header), tags.collect::<Vec<_>>().join(&b'\t'));
    replace_range(header, line, &new_line);
}

fn mates(example: &Example<'_>) -> Option<Mates> {
    let flag = |record| str::from_utf8(field(record, FLAG)?).ok()?.parse::<u16>().ok();
    let mut flags = example.records.iter().copied().filter_map(flag);
    flags.any(|flag| flag & 1 == 1).then_some(Mates::Alignments)
}
