//! Starting on a live pipe before its head is complete: when a guess is worth making, and whether
//! what was done on it still stands.

use std::ops::Range;

use super::cells::DELIMITERS;
use super::options::{InputKind, ReadOptions};
use super::outline::Outline;
use super::verdict::Stop;
use crate::columns::{Columns, Scratch, ShortRows, Width};
use crate::framing::{Detail, Index, Isa, Row, Splitter};
use crate::sampling::Weight;
use crate::syntax::{FENCE, Setting, number};

/// Whether `guess` can be acted on, or is likely to change with the next lines of `text`.
pub fn is_ready(text: &[u8], guess: Result<&Outline, &Stop>, options: &ReadOptions) -> bool {
    if !options.has_fields() || guess.is_ok_and(|outline| outline.layout.format.is_some()) {
        return true;
    }
    let whole = &text[..memchr::memrchr2(b'\n', 0, text).unwrap_or(0)];
    let lines = whole.split(|byte| matches!(byte, b'\n' | b'\r' | 0)).map(<[u8]>::trim_ascii);
    let lines: Vec<_> = lines.filter(|line| !line.is_empty()).collect();
    let is_doubtful = guess.map_or_else(
        |stop| matches!(stop, Stop::Refused(_)),
        |outline| outline.doubts.iter().any(|doubt| !doubt.is_report()),
    );
    let is_named = options.names().next().is_some()
        && guess.is_ok_and(|outline| !outline.layout.header_bytes().starts_with(b"#"));
    // A first line without a weight may be a header or a title.
    let lacks_weight = options.weight.is_some()
        && lines.len() == 1
        && !lines[0]
            .split(|byte| *byte == b' ' || DELIMITERS.contains(byte))
            .any(number::is_number);
    let is_past_preamble =
        is_named || !options.seeks_preamble() || is_past_preamble(&lines, options);
    is_past_preamble && !(is_doubtful && lines.len() < 3) && (is_named || !lacks_weight)
}

/// The first line alone is enough, unless it looks like a title.
fn is_past_preamble(lines: &[&[u8]], options: &ReadOptions) -> bool {
    fn cells(line: &[u8]) -> impl Iterator<Item = &[u8]> {
        line.split(|byte| DELIMITERS.contains(byte))
    }
    let is_marked = |line: &[u8]| line.starts_with(b"#") || line.starts_with(FENCE);
    let is_sparse = |line: &[u8]| cells(line).skip(1).last().is_none_or(<[u8]>::is_empty);
    let is_prose = |line: &[u8]| {
        let kinds = DELIMITERS.iter().filter(|delimiter| line.contains(delimiter)).count();
        kinds > 1 || line.windows(2).any(|pair| pair == b", ") || line.starts_with(b"sep=")
    };
    // A log's lines all look like titles, and it must not be kept waiting.
    let expects_header = options.kind == InputKind::Table || options.names().next().is_some();
    let is_suspect =
        |line: &&[u8]| is_marked(line) || (expects_header && (is_sparse(line) || is_prose(line)));
    let are_alike = |pair: &[&[u8]]| {
        let is_word = |line: &&[u8]| cells(line).count() == 1 && !line.contains(&b' ');
        let are_full = pair.iter().all(is_word) || !pair.iter().any(|line| is_sparse(line));
        (are_full || !expects_header) && cells(pair[0]).count() == cells(pair[1]).count()
    };
    let rows: Vec<_> = lines.iter().copied().filter(|line| !is_marked(line)).collect();
    !lines.first().is_some_and(is_suspect)
        || rows.len() > 5
        || rows.windows(2).any(are_alike)
        || (lines.len() > 5
            && lines.iter().all(|line| line.get(1).is_some_and(u8::is_ascii_alphanumeric)))
}

/// The whole records of `text` from `start` on.
pub fn index(text: &[u8], start: usize, outline: &Outline, options: &ReadOptions) -> Index {
    let splitter = Splitter {
        dialect: outline.layout.dialect,
        detail: Detail::Records,
        max_record: options.max_record,
        isa: Isa::Baseline,
    };
    let mut index = Index::default();
    splitter.split_exactly(&text[start..], &mut index);
    index
}

/// A record's place, and its weight and key unless it is bad.
type Seen = (Range<usize>, Option<(Weight, Vec<u8>)>);

/// All that a sample can depend on, for the records that start before `end`.
fn seen(text: &[u8], end: usize, outline: &Outline, options: &ReadOptions) -> Vec<Seen> {
    let index = index(text, outline.start, outline, options);
    let mut cursor = index.cursor(Isa::Baseline);
    let spans = (0..index.records).map(|place| cursor.span(place));
    let spans = spans.map(|span| outline.start + span.start..outline.start + span.end);
    let mut field_ends = Vec::new();
    let (dialect, columns) = (&outline.layout.dialect, &outline.layout.columns);
    let see = |span: Range<usize>| {
        let row = Row::split(text, span.clone(), dialect, usize::MAX, &mut field_ends);
        let mut scratch = Scratch::default();
        (span, columns.read(&row, &mut scratch).ok().map(|(weight, key)| (weight, key.to_vec())))
    };
    spans.take_while(|span| span.start < end).map(see).collect()
}

/// If `text` up to `end` was passed on as `guess` reads it, and `better` reads it otherwise: the
/// settings that ask for the better reading. `first_line` is the number of the line that starts `text`.
pub fn correction(
    text: &[u8],
    end: usize,
    [guess, better]: [&Outline; 2],
    first_line: u64,
    options: &ReadOptions,
) -> Option<Vec<Setting>> {
    let (old, new) = (&guess.layout, &better.layout);
    let settings = |columns: &Columns| {
        (columns.weight, columns.cost, columns.keys.clone(), columns.decimal, columns.width)
    };
    let same_header = old.header_bytes() == new.header_bytes();
    let is_same = guess.start == better.start
        && old.dialect == new.dialect
        && settings(&old.columns) == settings(&new.columns);
    if same_header
        && (is_same || seen(text, end, guess, options) == seen(text, end, better, options))
    {
        return None;
    }
    if old.format != new.format {
        return Some(vec![Setting::Format(new.format.map_or("lines", |format| format.name()))]);
    }
    let (was, is) = (&old.dialect, &new.dialect);
    let skipped = first_line - 1 + is.line_end.count(&better.preamble);
    let header_lines = Setting::HeaderLines(is.line_end.count(new.header_bytes()));
    let is_ragged =
        matches!(new.columns.width, Width::Header { short_rows: ShortRows::Accepted, .. });
    let changes = [
        (was.line_end != is.line_end, Setting::LineEnd(is.line_end)),
        (was.separator != is.separator, Setting::Separator(Some(is.separator))),
        (was.quoting != is.quoting, Setting::Quoting(is.quoting)),
        (guess.preamble != better.preamble, Setting::Skip(skipped)),
        (old.header.is_some() != new.header.is_some(), header_lines.clone()),
        (was.comment != is.comment, Setting::Comments(is.comment.is_some())),
        (old.columns.decimal != new.columns.decimal, Setting::Decimal(new.columns.decimal)),
        (old.columns.width != new.columns.width && is_ragged, Setting::Ragged),
    ];
    let settings: Vec<_> =
        changes.into_iter().filter(|(differs, _)| *differs).map(|(_, setting)| setting).collect();
    Some(match (settings.is_empty(), same_header) {
        (false, _) => settings,
        (true, true) => vec![Setting::Ragged],
        (true, false) => vec![header_lines],
    })
}
