//! The rules for reading a slow pipe, such as `tail -f`, with a guessed layout, before it has
//! delivered enough text for the layout to be final.
//!
//! The `Detector` asks [`is_ready`] whether enough lines have arrived for a first guess. Each time
//! it finds a newer layout, it asks [`correction`] whether the records already handed out would
//! have been read the same way under that layout.

use std::ops::Range;

use super::cells::{DELIMITERS, is_common_name};
use super::head::record_spans;
use super::options::ReadOptions;
use super::verdict::{Outline, Stop};
use crate::read::columns::{Columns, Scratch, ShortRows, Width};
use crate::read::framing::Row;
use crate::read::syntax::{FENCE, Separator, Setting, number};
use crate::sampling::Weight;

/// If detection on a slow pipe gives a warning or finds the input ambiguous, it waits until the
/// pipe has delivered this many lines, since they may settle the question.
const LINES_TO_SETTLE_DOUBT: usize = 3;

/// While every line from a slow pipe looks like a title, detection waits for the table to start. It
/// stops waiting, and guesses the layout, once there are more lines than this.
const MOST_TITLES_AWAITED: usize = 5;

/// Returns whether to act on `guess`, the result of detection on `text`. Returns false if the next
/// few lines are likely to change the result, so that it is better to wait for them.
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
    if is_doubtful && lines.len() < LINES_TO_SETTLE_DOUBT {
        return false;
    }
    // A row that has the requested column names is certainly the header, unless it is a comment.
    let has_found_names = options.has_named_column()
        && guess.is_ok_and(|outline| !outline.layout.header_bytes().starts_with(b"#"));
    if has_found_names {
        return true;
    }
    // If the pipe has delivered only one line and it has no number, it may be a header or a title,
    // and only later lines can tell. Wait for them if a weight column was requested. Otherwise the
    // input may be a log, whose output must not be delayed, so wait only if the line has a common
    // column name, as `name cal cost` does.
    let is_guessed_record = options.header.is_none()
        && guess.is_ok_and(|outline| {
            let layout = &outline.layout;
            layout.header.is_none() && layout.dialect.separator == Separator::Blanks
        });
    let only_line_may_be_header = matches!(lines[..], [line] if {
        let mut words = line.split(|byte| *byte == b' ' || DELIMITERS.contains(byte));
        !words.clone().any(number::is_number)
            && (options.weight.is_some() || (is_guessed_record && words.any(is_common_name)))
    });
    let may_be_in_preamble = options.seeks_preamble() && !is_past_preamble(&lines, options);
    !only_line_may_be_header && !may_be_in_preamble
}

/// Returns whether `lines` probably reach past any preamble into the table. One line is enough,
/// unless it looks like a title or a comment.
fn is_past_preamble(lines: &[&[u8]], options: &ReadOptions) -> bool {
    fn cells(line: &[u8]) -> impl Iterator<Item = &[u8]> {
        line.split(|byte| DELIMITERS.contains(byte))
    }
    let is_comment_or_fence = |line: &[u8]| line.starts_with(b"#") || line.starts_with(FENCE);
    let has_one_cell_or_empty_last =
        |line: &[u8]| cells(line).skip(1).last().is_none_or(<[u8]>::is_empty);
    let is_prose = |line: &[u8]| {
        let kinds = DELIMITERS.iter().filter(|delimiter| line.contains(delimiter)).count();
        kinds > 1 || line.windows(2).any(|pair| pair == b", ") || line.starts_with(b"sep=")
    };
    // Every line of a log looks like a title, and a log's output must not be delayed. A line is
    // therefore suspected of being a title only if a header is expected.
    let expects_header = options.kind.is_delimited() || options.has_named_column();
    let may_be_title = |line: &&[u8]| {
        is_comment_or_fence(line)
            || (expects_header && (has_one_cell_or_empty_last(line) || is_prose(line)))
    };
    let are_alike = |pair: &[&[u8]]| {
        let is_word = |line: &&[u8]| cells(line).count() == 1 && !line.contains(&b' ');
        let are_full =
            pair.iter().all(is_word) || !pair.iter().any(|line| has_one_cell_or_empty_last(line));
        (are_full || !expects_header) && cells(pair[0]).count() == cells(pair[1]).count()
    };
    let rows: Vec<_> = lines.iter().copied().filter(|line| !is_comment_or_fence(line)).collect();
    let starts_with_table = !lines.first().is_some_and(may_be_title);
    let has_waited_enough = rows.len() > MOST_TITLES_AWAITED;
    let has_two_similar_rows = rows.windows(2).any(are_alike);
    // Lines such as `#rust 50`, with a letter or digit right after the `#`, may well be records.
    let are_all_hashtags = lines.len() > MOST_TITLES_AWAITED
        && lines.iter().all(|line| line.get(1).is_some_and(u8::is_ascii_alphanumeric));
    starts_with_table || has_waited_enough || has_two_similar_rows || are_all_hashtags
}

/// Everything about a record that can affect a sample: its byte range, and its weight and key. The
/// weight and key are `None` if the record is bad.
type SampledFacts = (Range<usize>, Option<(Weight, Vec<u8>)>);

/// Reads the records of `text` that start before `end`, with the layout of `outline`.
fn sampled_facts(
    text: &[u8],
    end: usize,
    outline: &Outline,
    options: &ReadOptions,
) -> Vec<SampledFacts> {
    let spans = record_spans(&text[outline.start..], outline.layout.dialect, options).into_iter();
    let spans = spans.map(|span| outline.start + span.start..outline.start + span.end);
    let mut field_ends = Vec::new();
    let (dialect, columns) = (&outline.layout.dialect, &outline.layout.columns);
    let facts_of = |span: Range<usize>| {
        let row = Row::split(text, span.clone(), dialect, usize::MAX, &mut field_ends);
        let mut scratch = Scratch::default();
        (span, columns.read(&row, &mut scratch).ok().map(|(weight, key)| (weight, key.to_vec())))
    };
    spans.take_while(|span| span.start < end).map(facts_of).collect()
}

/// Checks whether the records up to offset `end`, which were handed out under the layout `guess`,
/// would be the same under the layout `better`.
///
/// Returns `None` if so. Otherwise returns the settings that the user should state to get the
/// better layout from the start. `first_line` is the line number at which `text` starts.
pub fn correction(
    text: &[u8],
    end: usize,
    [guess, better]: [&Outline; 2],
    first_line: u64,
    options: &ReadOptions,
) -> Option<Vec<Setting>> {
    let (old, new) = (&guess.layout, &better.layout);
    let settings = |columns: &Columns| {
        let Columns { weight, cost, decimal, units, width, .. } = *columns;
        (weight, cost, columns.keys.clone(), decimal, units, width)
    };
    let same_header = old.header_bytes() == new.header_bytes();
    let same_layout = guess.start == better.start
        && old.dialect == new.dialect
        && settings(&old.columns) == settings(&new.columns);
    let same_records =
        || sampled_facts(text, end, guess, options) == sampled_facts(text, end, better, options);
    if same_header && (same_layout || same_records()) {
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
        (was == is && old.columns.units != new.columns.units, Setting::OneUnit),
        (old.columns.width != new.columns.width && is_ragged, Setting::Ragged),
        (was == is && !old.columns.fields().eq(new.columns.fields()), Setting::ColumnNumbers),
    ];
    let settings: Vec<_> =
        changes.into_iter().filter(|(differs, _)| *differs).map(|(_, setting)| setting).collect();
    // If none of the settings in `changes` differs, the two layouts must differ in the number of
    // header lines or in the number of fields that a row must have.
    Some(match (settings.is_empty(), same_header) {
        (false, _) => settings,
        (true, true) => vec![Setting::Ragged],
        (true, false) => vec![header_lines],
    })
}
