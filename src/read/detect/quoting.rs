//! The step that decides how fields are quoted, given a separator.
//!
//! `separator` calls [`read`] for each candidate. Quotes are read as in standard CSV unless another
//! convention leaves fewer *flaws*, which are fields that start with a quote but do not end with
//! the matching one. Only commas and semicolons imply quoting. With tabs, blanks and lists of
//! uneven width, the head must show that fields are quoted. With any other separator, they are
//! taken to be quoted unless that would merge or cut whole rows.
//!
//! Once the separator is chosen, `chain` calls [`check_for_torn_records`] to look for records that
//! the chosen quoting wrongly splits at a line break.

use super::head::{Head, HeadRow, Rows, table_rows, usual_width};
use super::options::{InputKind, Quotes, ReadOptions};
use super::verdict::{Doubt, Stop};
use crate::read::framing::Dialect;
use crate::read::framing::row::{has_unpaired, leaves_quote_open, quoted_length};
use crate::read::syntax::{Escape, Problem, QUOTE, Quoting, Separator};

/// Returns the input's first `most` rows, parsed with `dialect` and the quoting that fits best.
pub fn read<'a>(head: Head<'a>, dialect: Dialect, options: &ReadOptions, most: usize) -> Rows<'a> {
    let with = |quoting| head.rows(Dialect { quoting, ..dialect }, most);
    let is_blanks = dialect.separator == Separator::Blanks;
    match options.quotes {
        _ if !dialect.framing.is_table() => return with(Quoting::None),
        Quotes::Stated(quoting) => return with(quoting),
        _ if is_blanks && options.kind != InputKind::Table => {
            // Quotes between blanks are ordinary bytes, as in awk, except in a W3C log that is read
            // by name. There a quoted value with blanks in it belongs to a single name.
            let bare = with(Quoting::None);
            if !options.has_named_column()
                || !bare.list.iter().any(HeadRow::declares_fields)
                || quoted_fields(&bare).next().is_none()
            {
                return bare;
            }
        }
        Quotes::Count | Quotes::Unstated => {}
    }
    let mut quoted = with(Quoting::STANDARD);
    if count_flaws(&quoted) > 0 && memchr::memmem::find(head.text, b"\\\"").is_some() {
        let escaped = with(Quoting::Csv(Escape::Backslash));
        if count_flaws(&escaped) < count_flaws(&quoted) && !escaped.list.is_empty() {
            quoted = escaped;
        }
    }
    match dialect.separator {
        _ if options.quotes == Quotes::Count => quoted,
        Separator::Blanks if count_flaws(&quoted) > 0 => with(Quoting::None),
        Separator::Blanks => quoted,
        separator if separator.implies_quoting() => quoted,
        separator => {
            let bare = with(Quoting::NoneSeen);
            let is_uneven = || bare.list.iter().any(|row| row.width != bare.list[0].width);
            let needs_evidence =
                separator == Separator::TAB || (options.kind == InputKind::List && is_uneven());
            let is_quoted = match needs_evidence {
                true => is_spreadsheet_export(&quoted, &bare),
                false => !spoils_whole_rows(&quoted, &bare),
            };
            if is_quoted { quoted } else { bare }
        }
    }
}

/// Returns the fields that start with a quote, ignoring comment lines.
fn quoted_fields<'a>(rows: &Rows<'a>) -> impl Iterator<Item = &'a [u8]> {
    let fields = rows.list.iter().filter(|row| !row.is_comment).flat_map(HeadRow::fields);
    let is_blanks = rows.dialect.separator == Separator::Blanks;
    let unpadded = fields.map(move |field| if is_blanks { field.trim_ascii() } else { field });
    unpadded.filter(|field| field.first() == Some(&QUOTE))
}

/// Counts the fields that start with a quote but do not end with the matching one. A parse error
/// hides all later rows, so it counts as worse than any number of such fields.
fn count_flaws(rows: &Rows<'_>) -> usize {
    let is_flawed = |field: &&[u8]| quoted_length(field, rows.dialect.quoting) != Some(field.len());
    if rows.fault.is_some() { usize::MAX } else { quoted_fields(rows).filter(is_flawed).count() }
}

/// Returns whether tab-separated text or a list uses CSV quoting, as a spreadsheet's export does.
/// Most such files treat a quote as ordinary text, so there must be a quoted field, and every
/// field that starts with a quote must end with the matching one. `quoted` and `bare` are the same
/// text parsed with and without quoting.
fn is_spreadsheet_export(quoted: &Rows<'_>, bare: &Rows<'_>) -> bool {
    quoted_fields(quoted).next().is_some()
        && count_flaws(quoted) == 0
        && !merges_whole_rows(quoted, bare)
}

/// Returns whether the lines are complete rows when quotes are ignored (`bare`), but CSV quoting
/// (`quoted`) merges two of them, or lets a stray quote hide a separator.
fn spoils_whole_rows(quoted: &Rows<'_>, bare: &Rows<'_>) -> bool {
    let lines = table_rows(&bare.list);
    let width = usual_width(&lines);
    let mut below_titles = lines.iter().skip_while(|row| row.width < width);
    let are_whole = width > 1 && below_titles.all(|row| row.width == width);
    let count_whole = |rows: &Rows<'_>| rows.list.iter().filter(|row| row.width == width).count();
    merges_whole_rows(quoted, bare)
        || (are_whole && count_flaws(quoted) > 0 && count_whole(quoted) < count_whole(bare))
}

/// Returns whether CSV quoting would merge lines that are each a complete row of the table when
/// quotes are ignored. The quotes are then ordinary text, such as a `"` that means "ditto". Only
/// the merged lines must have the table's number of cells, so titles and comments elsewhere make no
/// difference.
fn merges_whole_rows(quoted: &Rows<'_>, bare: &Rows<'_>) -> bool {
    let is_joined = |line: &HeadRow<'_>| {
        let at = quoted.list.partition_point(|row| row.end_line() <= line.line);
        quoted.list.get(at).is_some_and(|row| row.line_count > 1)
    };
    let (joined, mut others): (Vec<_>, Vec<_>) = bare.list.iter().copied().partition(is_joined);
    let Some(first) = joined.first() else { return false };
    // Take the table's number of columns from the rows that quoting does not merge, because those
    // rows are complete whether or not quotes are respected.
    others.retain(|row| row.width > 1);
    let width = if others.is_empty() { first.width } else { usual_width(&table_rows(&others)) };
    let is_comment = |row: &HeadRow<'_>| {
        row.is_comment || (row.starts_with_hash() && !row.bytes.contains(&QUOTE))
    };
    width > 1 && joined.iter().all(|row| row.width == width || is_comment(row))
}

/// Looks for a *torn* record: one that has a line break inside a field, and was wrongly parsed as
/// several of `rows`. The signs are that one row leaves a quote open, a row soon after closes it,
/// and those rows do not all have the table's number of cells.
///
/// If the open quote is a double quote, the result is an error. A line break inside single quotes
/// or after a backslash gives only a warning.
pub fn check_for_torn_records(
    rows: &Rows<'_>,
    options: &ReadOptions,
) -> Result<Option<Doubt>, Stop> {
    /// The number of rows after an open quote that are searched for the closing one.
    const MOST_LINES: usize = 50;
    let is_table = rows.dialect.framing.is_table() && options.kind != InputKind::List;
    if !is_table || matches!(options.quotes, Quotes::Stated(_)) {
        return Ok(None);
    }
    let (quoting, rows) = (rows.dialect.quoting, table_rows(&rows.list));
    // Records that were wrongly split at line breaks give short rows, which can outnumber the
    // complete ones. So use the first row's number of cells if it exceeds the most common number.
    let width = usual_width(&rows).max(rows.first().map_or(0, |row| row.width));
    if !quoting.is_enabled() {
        return Ok(escaped_line_end(&rows, width));
    }
    let tear = |quote: u8| {
        let opens = |row: &HeadRow<'_>| leaves_quote_open(row.bytes, row.dialect, quote);
        let closes = |row: &HeadRow<'_>| row.fields().any(|f| f.trim_ascii().ends_with(&[quote]));
        (0..rows.len()).filter(|&at| opens(&rows[at])).find_map(|at| {
            let mut later = rows[at + 1..].iter().take(MOST_LINES);
            let last = at + 1 + later.position(|row| has_unpaired(row.bytes, quote))?;
            let cells: usize = rows[at..=last].iter().map(|row| row.width).sum();
            // Check that these rows have few enough cells to be one record. Each line break inside
            // a field adds one cell by cutting the field in two. One more is allowed for each
            // break, because the field may also contain a separator.
            let fits_one_record = width > 1 && cells <= width + 2 * (last - at);
            let is_torn = closes(&rows[last]) && fits_one_record;
            let all_have_table_width = rows[at..=last].iter().all(|row| row.width == width);
            let problem = Problem::TornField(quote);
            (is_torn && !all_have_table_width).then_some(Doubt { line: rows[at].line, problem })
        })
    };
    match tear(QUOTE) {
        Some(doubt) => Err(Stop::Refused(doubt)),
        None => Ok(tear(b'\'').or_else(|| escaped_line_end(&rows, width))),
    }
}

/// Returns a doubt if a row ends in a backslash and would fit the table's `width` when joined to
/// the next row. MySQL's exports use no quotes, and write a line break inside a field in that way.
fn escaped_line_end(rows: &[HeadRow<'_>], width: usize) -> Option<Doubt> {
    let is_torn = |[row, next]: &&[HeadRow<'_>; 2]| {
        row.content().ends_with(b"\\")
            && !row.is_blank_separated()
            && width > 1
            && row.width + next.width - 1 <= width
    };
    let [row, _] = rows.array_windows().find(is_torn)?;
    Some(Doubt { line: row.line, problem: Problem::EscapedLineEnd })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::detect::cases::check_cases;

    fn rows(separator: u8, text: &str) -> Rows<'_> {
        let separator =
            if separator == b' ' { Separator::Blanks } else { Separator::Byte(separator) };
        read(Head::whole(text), Dialect::csv(separator), &ReadOptions::new(InputKind::Table), 99)
    }

    #[test]
    fn examples() {
        let backslash = Quoting::Csv(Escape::Backslash);
        let cases = [
            ("an inch mark inside a field", (b',', "a,b\n1,5\" pipe\n", Quoting::STANDARD, 2)),
            (
                "a doubled quote and a line break",
                (b',', "a,b\n1,\"x\"\"y\nz\"\n", Quoting::STANDARD, 2),
            ),
            (
                "paths that end in a backslash",
                (b',', "a,b\n\"C:\\\",\"D:\\\"\n", Quoting::STANDARD, 2),
            ),
            (
                "backslash escapes and a line break",
                (b',', "a,b\n1,\"say \\\"hi\\\" now\nand go\"\n", backslash, 2),
            ),
            (
                "an escaped quote and an escaped backslash",
                (b',', "a,b\n1,\"5\\\"\"\n2,\"C:\\\\\"\n", backslash, 3),
            ),
            ("tabs with no quotes", (b'\t', "a\tb\n1\t2\n", Quoting::NoneSeen, 2)),
            ("tabs with a quoted line break", (b'\t', "a\tb\n1\t\"x\ny\"\n", Quoting::STANDARD, 2)),
            (
                "tabs with a quotation in the text",
                (b'\t', "a\tb\n1\t\"so\" she said\n", Quoting::NoneSeen, 2),
            ),
            ("tabs with an unclosed quote", (b'\t', "\"a\tb\n1\t2\n", Quoting::NoneSeen, 2)),
            ("tabs with ditto marks", (b'\t', "a\tb\n1\t\"\n2\t\"\n", Quoting::NoneSeen, 3)),
            (
                "ditto marks under a comment",
                (b'\t', "# s\na\tb\n1\t\"\n2\t\"\n", Quoting::NoneSeen, 4),
            ),
            (
                "ditto marks under a title",
                (b'\t', "Words\na\tb\n1\t\"\n2\t\"\n", Quoting::NoneSeen, 4),
            ),
            (
                "ditto marks around a comment",
                (b'\t', "a\tb\n1\t\"\n\n# s\n2\t\"\n", Quoting::NoneSeen, 4),
            ),
            (
                "ditto marks above a footer",
                (b'\t', "a\tb\n1\t\"\n2\t\"\nEnd\n", Quoting::NoneSeen, 4),
            ),
            (
                "a quoted line break under a comment",
                (b'\t', "# s\na\tb\n1\t\"x\ny\"\n", Quoting::STANDARD, 3),
            ),
            (
                "a quoted line break before a hashtag",
                (b'\t', "a\tb\n1\t\"x\n#y\"\n", Quoting::STANDARD, 2),
            ),
            (
                "a quoted line break in every record",
                (b'\t', "#a\tb\tc\n1\t\"x\ny\"\t2\n", Quoting::STANDARD, 2),
            ),
            (
                "a quoted line break under narrow metadata",
                (b'\t', "By\tme\na\tb\tc\n1\t\"x\ny\"\t2\n", Quoting::STANDARD, 3),
            ),
            (
                "blanks with quoted fields",
                (b' ', "\"Unit 7\" 1\n\"Unit\n8\"\t2\n", Quoting::STANDARD, 2),
            ),
            ("bars with no quotes", (b'|', "a|1\nb|2\n", Quoting::STANDARD, 2)),
            ("bars with a quoted bar", (b'|', "a|\"x|y\"\nb|z\n", Quoting::STANDARD, 2)),
            ("bars with a quoted line break", (b'|', "a|\"x\ny\"\nb|z\n", Quoting::STANDARD, 2)),
            (
                "bars with a quotation that spans rows",
                (
                    b'|',
                    "a|7|\"Come in.\nb|8|It rained.\nc|9|Sit.\"\nd|7|Yes.\n",
                    Quoting::NoneSeen,
                    4,
                ),
            ),
            ("bars with an unclosed quote", (b'|', "a|\"Come in.\nb|Yes.\n", Quoting::NoneSeen, 2)),
            (
                "bars with a quotation that opens in two cells",
                (b'|', "a|\"Come in|\"Come in\nb|Yes|Yes\n", Quoting::NoneSeen, 2),
            ),
            (
                "commas with a quoted field that looks like rows",
                (b',', "a,\"x\nb,y\"\nc,z\n", Quoting::STANDARD, 2),
            ),
            ("blanks with an unclosed quote", (b' ', "a \"b 1\nc d 2\n", Quoting::None, 2)),
        ];
        check_cases(cases, |(separator, text, quoting, count)| {
            let rows = rows(separator, text);
            assert_eq!((rows.dialect.quoting, rows.list.len()), (quoting, count));
        });
    }

    #[test]
    fn a_torn_record_is_refused_or_noted() {
        let doubt = |problem| Doubt { line: 1, problem };
        let refused = || Err(Stop::Refused(doubt(Problem::TornField(b'"'))));
        let noted = |problem| Ok(Some(doubt(problem)));
        let cases = [
            ("unescaped inner quotes", ("a,b\n\"1\",\"x \"Y\"\nz\"\n", refused())),
            ("a space before the quote", ("a, b, c\n1, \"x\ny\nz\", 2\n", refused())),
            ("single quotes", ("a,b\n1,'x\ny'\n", noted(Problem::TornField(b'\'')))),
            ("an escaped line break", ("a,b,c\n1,x\\\ny,2\n", noted(Problem::EscapedLineEnd))),
            ("paths that end in a backslash", ("a,b\n1,C:\\\n2,D:\\\n", Ok(None))),
            ("inch marks in whole rows", ("a,b\n1,\"5\" pipe\"\n2,\"6\" pipe\"\n", Ok(None))),
            ("apostrophes in whole rows", ("a,b\n1,'Tis\n2,the dogs'\n", Ok(None))),
        ];
        let options = ReadOptions::new(InputKind::Table);
        check_cases(cases, |(text, expected)| {
            assert_eq!(check_for_torn_records(&rows(b',', text), &options), expected);
        });
    }
}
