//! Step 2, first half: how a separator's fields are quoted.
//!
//! The measure is the number of flaws: fields that start with a quote and do not end with its
//! partner. Quotes are read as in CSV, unless another way leaves fewer flaws.

use super::head::{Head, HeadRow, Rows, table_rows, usual_width};
use super::options::{InputKind, Quotes, ReadOptions};
use super::verdict::{Doubt, Stop};
use crate::framing::Dialect;
use crate::framing::row::{has_unpaired, leaves_quote_open, quoted_length};
use crate::syntax::{Escape, Problem, QUOTE, Quoting, Separator};

/// The first `most` rows under `dialect`, with the quoting that suits them.
pub fn read<'a>(head: Head<'a>, dialect: Dialect, options: &ReadOptions, most: usize) -> Rows<'a> {
    let with = |quoting| head.rows(Dialect { quoting, ..dialect }, most);
    let is_blanks = dialect.separator == Separator::Blanks;
    match options.quotes {
        _ if !dialect.framing.is_table() => return with(Quoting::None),
        Quotes::Stated(quoting) => return with(quoting),
        _ if is_blanks && options.kind != InputKind::Table => return with(Quoting::None),
        Quotes::Count | Quotes::Unstated => {}
    }
    let mut quoted = with(Quoting::STANDARD);
    if flaws(&quoted) > 0 && memchr::memmem::find(head.text, b"\\\"").is_some() {
        let escaped = with(Quoting::Csv(Escape::Backslash));
        if flaws(&escaped) < flaws(&quoted) && !escaped.list.is_empty() {
            quoted = escaped;
        }
    }
    match dialect.separator {
        _ if options.quotes == Quotes::Count => quoted,
        Separator::Blanks if flaws(&quoted) > 0 => with(Quoting::None),
        Separator::TAB => {
            let bare = with(Quoting::NoneSeen);
            if is_spreadsheet_export(&quoted, &bare) { quoted } else { bare }
        }
        _ => quoted,
    }
}

fn quoted_fields<'a>(rows: &Rows<'a>) -> impl Iterator<Item = &'a [u8]> {
    let fields = rows.list.iter().filter(|row| !row.is_comment).flat_map(HeadRow::fields);
    let is_blanks = rows.dialect.separator == Separator::Blanks;
    let unpadded = fields.map(move |field| if is_blanks { field.trim_ascii() } else { field });
    unpadded.filter(|field| field.first() == Some(&QUOTE))
}

/// A fault cuts the rows short, so it counts for more than any number of fields.
fn flaws(rows: &Rows<'_>) -> usize {
    let is_flawed = |field: &&[u8]| quoted_length(field, rows.dialect.quoting) != Some(field.len());
    if rows.fault.is_some() { usize::MAX } else { quoted_fields(rows).filter(is_flawed).count() }
}

/// Most tab-separated files have no quoting, and a quote in them is just text. A spreadsheet's
/// export has it, and has no flaws.
fn is_spreadsheet_export(quoted: &Rows<'_>, bare: &Rows<'_>) -> bool {
    // Rows that are regular without quoting must not be merged by two stray quotes.
    let width = bare.list.first().map_or(0, |row| row.width);
    let is_regular = width > 1 && bare.list.iter().all(|row| row.width == width);
    let merges = quoted.list.iter().any(|row| row.line_count > 1);
    quoted_fields(quoted).next().is_some() && flaws(quoted) == 0 && !(is_regular && merges)
}

/// Looks for a record that these rows tear in two: one row leaves a quote open, a row soon after
/// closes it, and they are not all as wide as the table.
pub fn check_for_tears(rows: &Rows<'_>, options: &ReadOptions) -> Result<Option<Doubt>, Stop> {
    const MOST_LINES: usize = 50;
    if !rows.dialect.framing.is_table() || matches!(options.quotes, Quotes::Stated(_)) {
        return Ok(None);
    }
    let (quoting, rows) = (rows.dialect.quoting, table_rows(&rows.list));
    // The pieces of torn records can outnumber the whole rows, so the first row has a say too.
    let width = usual_width(&rows).max(rows.first().map_or(0, |row| row.width));
    if !quoting.counts() {
        return Ok(escaped_line_end(&rows, width));
    }
    let tear = |quote: u8| {
        let opens = |row: &HeadRow<'_>| leaves_quote_open(row.bytes, row.dialect, quote);
        let closes = |row: &HeadRow<'_>| row.fields().any(|f| f.trim_ascii().ends_with(&[quote]));
        (0..rows.len()).filter(|&at| opens(&rows[at])).find_map(|at| {
            let mut later = rows[at + 1..].iter().take(MOST_LINES);
            let last = at + 1 + later.position(|row| has_unpaired(row.bytes, quote))?;
            let cells: usize = rows[at..=last].iter().map(|row| row.width).sum();
            let is_torn = closes(&rows[last]) && width > 1 && cells <= width + 2 * (last - at);
            let is_whole = rows[at..=last].iter().all(|row| row.width == width);
            let problem = Problem::TornField(quote);
            (is_torn && !is_whole).then_some(Doubt { line: rows[at].line, problem })
        })
    };
    match tear(QUOTE) {
        Some(doubt) => Err(Stop::Refused(doubt)),
        None => Ok(tear(b'\'').or_else(|| escaped_line_end(&rows, width))),
    }
}

/// MySQL's exports have no quotes, and put a backslash before a line break in a field.
fn escaped_line_end(rows: &[HeadRow<'_>], width: usize) -> Option<Doubt> {
    let is_torn = |[row, next]: &&[HeadRow<'_>; 2]| {
        row.content().ends_with(b"\\")
            && row.dialect.separator != Separator::Blanks
            && width > 1
            && row.width + next.width - 1 <= width
    };
    let [row, _] = rows.array_windows().find(is_torn)?;
    Some(Doubt { line: row.line, problem: Problem::EscapedLineEnd })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(separator: u8, text: &str) -> Rows<'_> {
        let separator =
            if separator == b' ' { Separator::Blanks } else { Separator::Byte(separator) };
        read(Head::whole(text), Dialect::csv(separator), &ReadOptions::new(InputKind::Table), 99)
    }

    #[test]
    fn examples() {
        let backslash = Quoting::Csv(Escape::Backslash);
        let cases = [
            (b',', "a,b\n1,5\" pipe\n", Quoting::STANDARD, 2),
            (b',', "a,b\n1,\"x\"\"y\nz\"\n", Quoting::STANDARD, 2),
            (b',', "a,b\n\"C:\\\",\"D:\\\"\n", Quoting::STANDARD, 2),
            (b',', "a,b\n1,\"say \\\"hi\\\" now\nand go\"\n", backslash, 2),
            (b',', "a,b\n1,\"5\\\"\"\n2,\"C:\\\\\"\n", backslash, 3),
            (b'\t', "a\tb\n1\t2\n", Quoting::NoneSeen, 2),
            (b'\t', "a\tb\n1\t\"x\ny\"\n", Quoting::STANDARD, 2),
            (b'\t', "a\tb\n1\t\"so\" she said\n", Quoting::NoneSeen, 2),
            (b'\t', "\"a\tb\n1\t2\n", Quoting::NoneSeen, 2),
            (b'\t', "a\tb\n1\t\"\n2\t\"\n", Quoting::NoneSeen, 3),
            (b' ', "\"Unit 7\" 1\n\"Unit\n8\"\t2\n", Quoting::STANDARD, 2),
            (b' ', "a \"b 1\nc d 2\n", Quoting::None, 2),
        ];
        for (separator, text, quoting, count) in cases {
            let rows = rows(separator, text);
            assert_eq!((rows.dialect.quoting, rows.list.len()), (quoting, count), "{text:?}");
        }
    }

    #[test]
    fn a_torn_record_is_refused_or_noted() {
        let check = |text| check_for_tears(&rows(b',', text), &ReadOptions::new(InputKind::Table));
        let torn = |quote| Doubt { line: 1, problem: Problem::TornField(quote) };
        for text in ["a,b\n\"1\",\"x \"Y\"\nz\"\n", "a, b, c\n1, \"x\ny\nz\", 2\n"] {
            assert_eq!(check(text), Err(Stop::Refused(torn(b'"'))), "{text:?}");
        }
        assert_eq!(check("a,b\n1,'x\ny'\n"), Ok(Some(torn(b'\''))));
        let escaped = Doubt { line: 1, problem: Problem::EscapedLineEnd };
        assert_eq!(check("a,b,c\n1,x\\\ny,2\n"), Ok(Some(escaped)));
        for text in [
            "a,b\n1,C:\\\n2,D:\\\n",
            "a,b\n1,\"5\" pipe\"\n2,\"6\" pipe\"\n",
            "a,b\n1,'Tis\n2,the dogs'\n",
        ] {
            assert_eq!(check(text), Ok(None), "{text:?}");
        }
    }
}
