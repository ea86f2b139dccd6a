//! Warns if a regex that the user gave matches nothing at the start of the input.
//!
//! Such a regex is probably wrong, but neither `--record-start` nor `--fields` with `--ragged` would
//! make the run fail. The `Detector` calls [`check`] on each outline that `chain` produces. The step
//! never changes how the input is read.

use super::head::{Extent, Head, MOST_ROWS};
use super::options::{InputKind, ReadOptions};
use super::outline::Outline;
use super::verdict::Doubt;
use crate::read::columns::ShortRows;
use crate::read::formats::Layout;
use crate::read::framing::Dialect;
use crate::read::syntax::Problem;

/// Returns the warning that is due for the input that starts with `head`, if any. `earlier` is the
/// first input's layout, if this is a later input.
pub fn check(
    head: Head<'_>,
    outline: &Outline,
    options: &ReadOptions,
    earlier: Option<&Layout>,
) -> Option<Doubt> {
    // The few lines that a slow pipe has delivered so far prove nothing.
    if head.extent == Extent::SoFar {
        return None;
    }
    let (body, layout) = (Head { text: &head.text[outline.start..], ..head }, &outline.layout);
    let is_record_start = matches!(options.kind, InputKind::Grouped(_)) && layout.format.is_none();
    let problem = if is_record_start && starts_no_record(body, &layout.dialect) {
        Problem::NoStart
    } else if earlier.is_none() && matches_no_fields(body, layout, options) {
        Problem::NoFieldsMatch
    } else {
        return None;
    };
    Some(Doubt { line: outline.start_line, problem })
}

/// Returns whether `body` has several lines, and none of them matches `--record-start`. They would
/// all be read as one record.
fn starts_no_record(body: Head<'_>, dialect: &Dialect) -> bool {
    let Some(rule) = dialect.framing.rule() else { return false };
    let mut lines = body.text.split_inclusive(|&byte| byte == dialect.terminator());
    lines.clone().nth(1).is_some()
        && !lines.any(|text| rule.is_likely_start(b"", &[text, b"\n"].concat()))
}

/// Returns true if `--ragged` is given and none of the first records of `body` matches `--fields`.
/// Those records would all get the same empty key. Without `--ragged` no warning is needed, because
/// each of them is reported as a bad record.
fn matches_no_fields(body: Head<'_>, layout: &Layout, options: &ReadOptions) -> bool {
    let Some(fields) = &options.fields else { return false };
    if options.short_rows != Some(ShortRows::Accepted) || !layout.columns.reads_fields() {
        return false;
    }
    let rows = body.rows(layout.dialect, MOST_ROWS).list;
    let mut records = rows.iter().filter(|row| !row.is_comment).peekable();
    records.peek().is_some() && !records.any(|row| fields.is_match(row.content()))
}

#[cfg(all(test, feature = "cli"))]
mod tests {
    use crate::testing::{Command, assert_mentions};

    #[test]
    fn a_record_start_that_matches_no_line_gets_a_note() {
        let notes = |input| Command::new("--record-start ^\\d", input).run(1).notes;
        assert_mentions(&notes("a\nb\n"), &["none of the first lines starts a record"]);
        assert_eq!(notes("a\n1\n"), "");
        assert_eq!(notes("a single line\n"), "");
    }
}
