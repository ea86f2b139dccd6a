//! Warns when an input can be read as the options say, but the user probably meant something else.
//!
//! There are three checks: [`wrong_kind`], [`table_read_as_lines`] and [`unmatched_regex`]. None of
//! them changes how the input is read.

use super::cells::{DELIMITERS, is_common_name};
use super::head::{Extent, HEAD, Head, HeadRow, MOST_ROWS};
use super::likeness::Likeness;
use super::options::{InputKind, ReadOptions};
use super::separator;
use super::verdict::{Doubt, Outline};
use crate::read::columns::ShortRows;
use crate::read::formats::{Layout, extension, json};
use crate::read::framing::Dialect;
use crate::read::syntax::{LineEnd, Problem, QUOTE, Separator};

/// Recognises input that passes for text, but whose lines are not its records: a tar archive, a
/// JSON document, a CoNLL file or the output of `find -print0`. `path` is the input's name. The
/// check is silent if the user has asked for plain lines.
pub fn wrong_kind(head: Head<'_>, path: &[u8], options: &ReadOptions) -> Option<Problem> {
    match options.kind {
        InputKind::Lines(_) => None,
        _ if is_tar_archive(head.text) => Some(Problem::TarArchive),
        InputKind::Fixed(_) | InputKind::Grouped(_) => None,
        _ if options.line_end.is_none() && is_nul_separated(head) => Some(Problem::NulSeparated),
        InputKind::LinesByDefault if is_named_as_conll(path) => Some(Problem::Conll),
        InputKind::Unstated if options.separator.is_none() && is_named_as_conll(path) => {
            Some(Problem::ConllColumns)
        }
        InputKind::LinesByDefault | InputKind::Table | InputKind::List | InputKind::Unstated => {
            json_document(head)
        }
    }
}

/// Returns whether `text` has the magic number of the POSIX or the GNU tar format.
fn is_tar_archive(text: &[u8]) -> bool {
    matches!(text.get(257..265), Some(b"ustar\x0000" | b"ustar  \0"))
}

/// Returns whether NUL ends more pieces of the text than LF does, including the last. A run of NULs
/// belongs to binary data, or to a hole in a log.
fn is_nul_separated(head: Head<'_>) -> bool {
    let text = &head.text[..head.text.len().min(HEAD)];
    let count = |byte| memchr::memchr_iter(byte, text).count();
    memchr::memchr(0, text).is_some()
        && count(0) > count(b'\n')
        && (!head.has_ended() || head.text.ends_with(b"\0"))
        && memchr::memmem::find(text, b"\0\0").is_none()
}

fn is_named_as_conll(path: &[u8]) -> bool {
    matches!(extension(&String::from_utf8_lossy(path)).as_deref(), Some("conll" | "conllu"))
}

/// Recognises a JSON value that spans several lines, and an array that is the whole input. A value
/// on each of many lines is JSON Lines, which can be sampled as it is.
fn json_document(head: Head<'_>) -> Option<Problem> {
    let text = head.text[..head.text.len().min(HEAD)].trim_ascii();
    let problem = match text.first()? {
        b'[' => Problem::JsonArray,
        b'{' => Problem::JsonOverLines,
        _ => return None,
    };
    let value = json::leading_value(text)?;
    let spans_lines = value.contains(&b'\n');
    // On a slow pipe, a single line may just be the first of many.
    let is_whole_input = value.len() == text.len() && head.extent != Extent::SoFar;
    (spans_lines || (is_whole_input && problem == Problem::JsonArray)).then_some(problem)
}

/// The number of rows examined at first. A few rows are enough to rule out nearly every log, so the
/// check adds almost no time for ordinary text.
const FIRST_ROWS: usize = 12;

/// Returns a doubt if input that is read as plain lines by default is clearly a table. One
/// separator must split the rows evenly, and sampling lines must do harm, by drawing the header as
/// a record or by splitting a field at a quoted line break.
pub fn table_read_as_lines(
    head: Head<'_>,
    line_end: LineEnd,
    options: &ReadOptions,
) -> Option<Doubt> {
    let lines = head.lines(line_end);
    let comments: usize = lines.take_while(|line| line.starts_with(b"# ")).map(<[u8]>::len).sum();
    let head = head.after(comments);
    let first_line = &head.text[..memchr::memchr(line_end.terminator(), head.text)?];
    let has_delimiter = first_line.iter().any(|byte| DELIMITERS.contains(byte));
    if options.kind != InputKind::LinesByDefault || line_end == LineEnd::Nul || !has_delimiter {
        return None;
    }
    // Three rows are needed as evidence of a table, or two if they are the whole input.
    let fewest = if head.has_ended() { 2 } else { 3 };
    // Pretend that no more input is available yet, so that `separator::find` works with this head
    // and does not ask for more.
    let head = if head.has_ended() { head } else { Head { extent: Extent::SoFar, ..head } };
    let as_table = ReadOptions { kind: InputKind::Table, ..options.clone() };
    let base = Dialect { line_end, ..Dialect::csv(Separator::COMMA) };
    let rows = separator::find(head, base, None, &as_table, FIRST_ROWS).ok()?.answer;
    // The rows are even if more than nine in ten have the same width as the first.
    let is_even = |rows: &[HeadRow<'_>]| {
        let width = rows[0].width;
        width > 1 && rows.iter().filter(|row| row.has_width(width)).count() * 10 > rows.len() * 9
    };
    if rows.list.len() < fewest || !is_even(&rows.list) {
        return None;
    }
    let (first, below) = rows.list.split_first()?;
    let has_header = match Likeness::of(first, below) {
        Likeness::Header => true,
        Likeness::PerhapsHeader => first.cells().any(|cell| is_common_name(&cell)),
        _ => false,
    };
    let has_line_break = || {
        let rows = head.rows(rows.dialect, MOST_ROWS).list;
        is_even(&rows) && rows.iter().any(|row| row.line_count > 1)
    };
    let does_harm = (has_header && options.header.is_none())
        || (head.text.contains(&QUOTE) && has_line_break());
    does_harm.then_some(Doubt { line: 0, problem: Problem::Table })
}

/// Returns a doubt if a regex that the user gave matches nothing in the head. Such a regex is
/// probably wrong, but neither `--record-start` nor `--fields` with `--ragged` would make the run
/// fail. `earlier` is the first input's layout, if this is a later input.
pub fn unmatched_regex(
    head: Head<'_>,
    outline: &Outline,
    options: &ReadOptions,
    earlier: Option<&Layout>,
) -> Option<Doubt> {
    // The few lines that a slow pipe has delivered so far prove nothing.
    if head.extent == Extent::SoFar {
        return None;
    }
    let (body, layout) = (head.after(outline.start), &outline.layout);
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
    let mut lines = body.lines(dialect.line_end);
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
    let records = body.rows(layout.dialect, MOST_ROWS).records();
    !records.is_empty() && !records.iter().any(|record| fields.is_match(record))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::detect::cases::check_cases;

    #[test]
    fn input_whose_lines_are_not_records_is_recognised() {
        let tar = |magic| format!("{:\0<257}{magic:\0<255}a\nb\n", "a.txt");
        let long_array = format!("[{}1]", "{\"a\":\"text\"},".repeat(HEAD));
        let cases = [
            ("POSIX tar", ("", &*tar("ustar\x0000"), Some(Problem::TarArchive))),
            ("GNU tar", ("", &tar("ustar  "), Some(Problem::TarArchive))),
            ("text about mustard", ("", &format!("{:>257}ustard  \n", "m"), None)),
            ("an array on one line", ("", "[{\"a\":1},{\"a\":2}]\n", Some(Problem::JsonArray))),
            ("an array longer than the head", ("", &long_array, Some(Problem::JsonArray))),
            ("an item on each line", ("", "[{\"a\":1},\n{\"a\":2}]", Some(Problem::JsonArray))),
            ("an indented array", ("", "\n[\r\n  1,\r\n  2\r\n]\r\n", Some(Problem::JsonArray))),
            ("indented objects", ("", "{\n \"a\": 1\n}\n{\n}\n", Some(Problem::JsonOverLines))),
            ("JSON Lines", ("", "{\"a\":1}\n{\"a\":2}\n", None)),
            ("JSON Lines with one record", ("", "{\"a\":[1]}\n", None)),
            ("an array on each line", ("", "[1,2]\n[3,4]\n", None)),
            ("JSON Lines with a cut line", ("", "{\"a\":1,\n{\"a\":2}\n", None)),
            ("a log", ("", "[2024-01-02 10:00] started\n", None)),
            ("a numbered list", ("", "[1] Knuth\n[2] Vitter\n", None)),
            ("source code", ("", "{\n  return 1;\n}\n", None)),
            ("find -print0", ("", "./a b\0./c\nd\0", Some(Problem::NulSeparated))),
            ("a log with a hole", ("", "up\n\0\0\0\0", None)),
            ("a line with a NUL", ("", "a\0b\n", None)),
            ("CoNLL-U", ("a.CoNLLU.gz", "1\tHi\n\n", Some(Problem::Conll))),
            ("CoNLL", ("a.conll", "Hi O\n\n", Some(Problem::Conll))),
        ];
        check_cases(cases, |(path, text, expected)| {
            let found =
                |kind| wrong_kind(Head::whole(text), path.as_bytes(), &ReadOptions::new(kind));
            assert_eq!(found(InputKind::LinesByDefault), expected);
            assert_eq!(found(InputKind::SINGLE_LINES), None);
        });
    }

    #[test]
    fn a_table_that_sampling_lines_would_damage_is_recognised() {
        const TABLE: bool = true;
        let cases = [
            ("a header above numbers", ("id,v\n1,a\n2,b\n", TABLE)),
            ("a header below a comment", ("# a note\nid\tv\n1\ta\n", TABLE)),
            ("common column names above text", ("name;city\nBob;Rome\nAl;Oslo\n", TABLE)),
            ("a quoted line break", ("1,\"two\nlines\"\n2,x\n", TABLE)),
            ("no delimiter", ("1\n2\n3\n", !TABLE)),
            ("no header, so lines do no harm", ("1,a\n2,b\n3,c\n", !TABLE)),
            ("personal names with commas", ("Smith, Ann\nLee, Bob\nWu, Cy\n", !TABLE)),
            ("JSON Lines", ("{\"id\":1,\"name\":\"a\"}\n{\"id\":2,\"name\":\"b\"}\n", !TABLE)),
            ("a log", ("10:00:01,123 INFO started\n10:00:02,456 WARN slow\n", !TABLE)),
            ("rows of different widths", ("starting, please wait\n1,2,3\n4\n", !TABLE)),
        ];
        let options = ReadOptions::new(InputKind::LinesByDefault);
        check_cases(cases, |(text, is_table)| {
            assert_eq!(
                table_read_as_lines(Head::whole(text), LineEnd::Lf, &options).is_some(),
                is_table
            );
        });
    }

    #[test]
    #[cfg(feature = "cli")]
    fn a_record_start_that_matches_no_line_gets_a_note() {
        use crate::testing::{Command, assert_mentions};

        let notes = |input| Command::new("--record-start ^\\d", input).run(1).notes;
        assert_mentions(&notes("a\nb\n"), &["none of the first lines starts a record"]);
        assert_eq!(notes("a\n1\n"), "");
        assert_eq!(notes("a single line\n"), "");
    }
}
