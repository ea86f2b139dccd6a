//! The last step of detection. It learns from the first records how to write the sample, such as
//! the style and the names of the fields that `--add` appends, and the units of a format's
//! weights. It also saves those records, from which [`head_quality`] chooses the advice if a record
//! turns out to be bad.
//!
//! The `Detector` calls [`examine`] on each outline that `chain` produces. The step never changes
//! what the records are. Only the first input decides how to write them, because all the records
//! are printed below that input's header.

use std::ops::Range;

use super::head::{HEAD, Head, MOST_ROWS, record_spans};
use super::numbers;
use super::options::{BadRecords, ReadOptions};
use super::verdict::{Doubt, Outline};
use crate::read::columns::{Bad, Example, Scratch};
use crate::read::formats::{Format, Layout};
use crate::read::framing::Row;
use crate::read::syntax::{HeadQuality, Problem};

/// The number of records that are examined if no field is to be added. With `--add`, more are
/// examined, to find a field name that the records do not already use.
const FEW_RECORDS: usize = 100;

/// Completes the layout in `outline`, and adds any notes about the names of added fields. `earlier`
/// is the first input's layout, if this is a later input.
pub fn examine(
    head: Head<'_>,
    outline: &mut Outline,
    options: &ReadOptions,
    earlier: Option<&Layout>,
) {
    let Outline { layout, start, doubts, .. } = outline;
    let body = head.after(*start);
    if layout.columns.any() && options.bad_records == BadRecords::Fail {
        layout.first_records = body.text[..body.text.len().min(HEAD)].into();
    }
    // `chain` has already found the units for a table, because the search for comments needs them.
    // Only the other formats and `--fields` are left.
    if layout.columns.weight.or(layout.columns.cost).is_some() && !layout.columns.splits_rows() {
        let rows = body.rows(layout.dialect, MOST_ROWS).list;
        layout.columns.units = numbers::units(&rows, &layout.columns, earlier);
    }

    if let Some(earlier) = earlier {
        layout.field_style = earlier.field_style;
        layout.field_names = earlier.field_names.clone();
        return;
    }
    let mut note = |problem| doubts.push(Doubt { line: 0, problem });
    if let Some(syntax) = layout.format.and_then(Format::syntax) {
        let count = if options.added.is_empty() { FEW_RECORDS } else { MOST_ROWS };
        let records = body.rows(layout.dialect, count).records();
        let header = layout.header.clone();
        let header = header.as_ref().map_or(&[][..], |header| &header.block);
        let example = Example { header, records: &records };
        layout.mates = (syntax.mates)(&example);
        layout.field_style = (syntax.fields.style)(&example, &options.format_name);
        layout.field_names.late_clashes = options.late_clashes.clone();
        for &kind in &options.added {
            let problems = layout.field_names.choose(kind, &syntax.fields, &example);
            problems.into_iter().for_each(&mut note);
        }
    }
    // If a table already has a column with the name of an added field, warn but keep the name. The
    // two columns can still be told apart by their positions.
    let names = options.added.iter().map(|kind| kind.name());
    names.filter(|name| layout.has_column_named(name)).map(Problem::NameRepeated).for_each(note);
}

/// Reads the requested columns of an input's first records, to see how many of those records are
/// bad. Only an error needs the answer, so this is not a step of detection.
pub fn head_quality(layout: &Layout, options: &ReadOptions) -> HeadQuality {
    /// The most records at the top that can be taken for a banner.
    const LONGEST_BANNER: usize = 5;
    let Layout { dialect, columns, header, first_records: text, .. } = layout;
    let (mut field_ends, [mut scratch, mut cost_scratch]) = (Vec::new(), <[Scratch; 2]>::default());
    let read = |span: Range<usize>| {
        let row = Row::split(text, span.clone(), dialect, columns.fields_needed(), &mut field_ends);
        let cost =
            columns.read(&row, &mut scratch).and_then(|_| columns.cost(&row, &mut cost_scratch));
        (span.start, cost.err())
    };
    let spans = record_spans(text, *dialect, options);
    let records: Vec<_> = spans.into_iter().take(MOST_ROWS).map(read).collect();
    let bad = records.iter().filter(|(_, bad)| bad.is_some()).count();
    let banner = records.iter().take_while(|(_, bad)| matches!(bad, Some(Bad::Missing(_)))).count();
    let may_have_banner = header.is_none() && columns.splits_rows();
    if bad * 2 > records.len() {
        HeadQuality::MostlyBad
    } else if may_have_banner && bad == banner && (1..=LONGEST_BANNER).contains(&banner) {
        HeadQuality::BadAtTop(dialect.line_end.count(&text[records[0].0..records[banner].0]))
    } else {
        HeadQuality::MostlyGood
    }
}
