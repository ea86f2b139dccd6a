//! The step that chooses a table's field separator: a comma, semicolon, tab, vertical bar or
//! blanks.
//!
//! `chain` calls [`find`], which parses the head once with each candidate and ranks the results by
//! their [`SeparatorFit`]. A candidate that has the requested columns outranks one that does not.
//! Unless the user has called the input a table, blanks rank above any delimiter that does not give
//! a regular table with [evidence](super::table_evidence) for it. If a second candidate fits nearly
//! as well as the best, [`break_tie`] chooses between the two, or refuses to. The later steps work
//! on the winner's rows.

use super::cells::DELIMITERS;
use super::head::{Head, HeadRow, LONG_HEAD, Rows, are_most};
use super::options::{InputKind, Quotes, ReadOptions};
use super::quoting;
use super::separator_fit::{SeparatorFit, Shape};
use super::table_evidence::{cuts_most_times, may_be_one_column, start_with_counts};
use super::verdict::{Doubt, Stop, Verdict};
use crate::read::framing::Dialect;
use crate::read::syntax::{Problem, QUOTE, Quoting, Separator, number};

/// If any candidate separator gives fewer rows than this, more input is read before one is chosen.
const FEWEST_ROWS: usize = 3;

/// Returns the input's first `most` rows, parsed with the separator and quoting that fit best.
/// `base` supplies the rest of the dialect. If the separator is `known`, no other is tried.
pub fn find<'a>(
    head: Head<'a>,
    base: Dialect,
    known: Option<Separator>,
    options: &ReadOptions,
    most: usize,
) -> Result<Verdict<Rows<'a>>, Stop> {
    let read = |separator| quoting::read(head, Dialect { separator, ..base }, options, most);
    let mut readings: Vec<_> = candidates(head, known, options).into_iter().map(read).collect();
    // With only numbered columns, a line such as `#Fields: date time` is a comment like any other.
    if options.has_named_column() {
        readings.iter_mut().flat_map(|rows| &mut rows.list).for_each(HeadRow::set_directive_aside);
    }
    if readings.iter().any(|rows| rows.list.len() < FEWEST_ROWS && rows.fault.is_none()) {
        head.prefer(LONG_HEAD)?;
    }
    let mut doubts = Vec::new();
    let chosen = match by_counts(&readings, options).accept(&mut doubts) {
        Some(blanks) => blanks,
        None if let [only] = &readings[..] => only.dialect.separator,
        None => by_fit(&readings, options)?.accept(&mut doubts),
    };
    let rows = readings.into_iter().find(|rows| rows.dialect.separator == chosen);
    let rows = rows.expect("the chosen separator is one of the candidates");
    let doubt = doubts.into_iter().next().or_else(|| check_quoted_words(head, &rows, options));
    Ok(Verdict { answer: rows, doubt })
}

/// Chooses blanks if the lines start with counts, as `uniq -c` prints them. Input that was called a
/// table has no reading that splits at blanks, so it gets a note if the counts are its weights.
fn by_counts(readings: &[Rows<'_>], options: &ReadOptions) -> Verdict<Option<Separator>> {
    // If a column is given by name, the header that has the name decides the separator.
    let is_numbered = options.reads_columns() && !options.has_named_column();
    if !is_numbered || !readings.iter().any(|rows| start_with_counts(&rows.list)) {
        return Verdict::sure(None);
    }
    match readings.iter().find(|rows| rows.dialect.separator == Separator::Blanks) {
        Some(blanks) if SeparatorFit::of(blanks, options).has_requested_columns() => {
            Verdict::sure(Some(Separator::Blanks))
        }
        None if options.is_weight_first_column() => {
            Verdict::doubtful(None, Doubt { line: 0, problem: Problem::Counts })
        }
        _ => Verdict::sure(None),
    }
}

/// Returns the separator of the best of `readings`, which hold the head as each candidate splits
/// it. Fails if two fit equally well and a wrong guess would spoil the sample.
fn by_fit(readings: &[Rows<'_>], options: &ReadOptions) -> Result<Verdict<Separator>, Stop> {
    let fits: Vec<_> = readings.iter().map(|rows| SeparatorFit::of(rows, options)).collect();
    // `max_by_key` returns the last of equal items, so reverse the order to prefer the first.
    let mut best = fits.iter().rev().max_by_key(|fit| fit.rank()).unwrap_or(&fits[0]);
    if best.shape < Shape::Words
        && let Some(rowless) = readings.iter().find(|rows| rows.list.is_empty())
    {
        // No separator gives a table, and that of `rowless` gave no complete row: its first row is
        // very long, or has an unclosed quote. Choose that separator, so that the caller reads more
        // input or reports the error.
        return Ok(Verdict::sure(rowless.dialect.separator));
    }
    if best.shape == Shape::Words {
        best = fits.iter().find(|fit| fit.is_table_of_tabs(best)).unwrap_or(best);
    }
    let blanks = fits.iter().find(|fit| fit.separator == Separator::Blanks);
    best = blanks.filter(|blanks| blanks.is_more_regular_than(best)).unwrap_or(best);
    let or_blanks =
        |chosen| Doubt { line: 0, problem: Problem::Separator(chosen, Some(Separator::Blanks)) };
    if best.shape == Shape::LaterWords
        && may_be_one_column(&best.rows)
        && let Some(whole) = fits.iter().find(|fit| fit.is_usable_as_one_column())
    {
        return Ok(Verdict::doubtful(whole.separator, or_blanks(None)));
    }
    if best.is_declared() {
        return Ok(Verdict::sure(best.separator));
    }
    let may_be_log = blanks.is_some() && best.shape == Shape::Table && cuts_most_times(&best.rows);
    let log_doubt = may_be_log.then(|| or_blanks(Some(Separator::COMMA)));
    let rivals = fits.iter().filter(|fit| fit.separator != best.separator && fit.rivals(best));
    let verdict = match rivals.max_by_key(|fit| fit.is_tab()) {
        Some(rival) => break_tie(best, rival, options)?,
        None => Verdict::sure(best.separator),
    };
    Ok(Verdict { doubt: verdict.doubt.or(log_doubt), ..verdict })
}

/// Returns the separators to try, in order of preference.
fn candidates(head: Head<'_>, known: Option<Separator>, options: &ReadOptions) -> Vec<Separator> {
    if let Some(known) = known {
        return vec![known];
    }
    // All delimiters that do not occur in the head give the same rows, so try only the first one.
    let is_present = |byte: u8| memchr::memchr(byte, head.text).is_some();
    let absent = DELIMITERS.into_iter().find(|&byte| !is_present(byte));
    let distinct = DELIMITERS.into_iter().filter(|&byte| is_present(byte) || Some(byte) == absent);
    let blanks = (options.kind != InputKind::Table).then_some(Separator::Blanks);
    distinct.map(Separator::Byte).chain(blanks).collect()
}

/// Chooses between the `best` separator and a `rival` that fits the rows about as well. The first
/// rule that applies decides.
fn break_tie(
    best: &SeparatorFit<'_>,
    rival: &SeparatorFit<'_>,
    options: &ReadOptions,
) -> Result<Verdict<Separator>, Stop> {
    let line = |at: usize| best.rows.get(at).or(best.rows.last()).map_or(0, |row| row.line);
    let doubt = |chosen: &SeparatorFit<'_>, other: &SeparatorFit<'_>| {
        let [chosen, other] = [chosen.separator_if_present(), other.separator_if_present()];
        Doubt { line: line(0), problem: Problem::Separator(chosen, other) }
    };
    if wins_as_tab(best, rival) {
        // If every weight looks like `2 200`, the lines may be the output of `uniq -c` without its
        // padding, in which the count is 2 and the text starts with 200.
        let may_be_counts = rival.shape == Shape::Words && best.has_blank_in_every_weight();
        let doubt = may_be_counts.then(|| doubt(best, rival));
        return Ok(Verdict { answer: best.separator, doubt });
    }
    // If the rival separator gives more rows with the expected number of cells, then `best` must be
    // mistaking some rows of the table for titles.
    let rival_explains_more_rows =
        rival.shape == Shape::Table && rival.even_lines.len() > best.even_lines.len();
    // With no column requested, the separator matters mainly for recognising the header. That works
    // best with the candidate that puts numbers and dates in cells of their own.
    let only_rival_isolates_values =
        || !options.reads_columns() && rival.has_values() && !best.has_values() && !best.is_clean();
    if wins_as_tab(rival, best) || rival_explains_more_rows || only_rival_isolates_values() {
        return Ok(Verdict::sure(rival.separator));
    }
    // The choice does not matter if the requested columns hold the same values either way. The
    // first row may be a header, so it is left out of the comparison unless it is the only row.
    if best.requested_cells(line(1)).eq(rival.requested_cells(line(1))) {
        return Ok(Verdict::sure(best.separator));
    }

    // Fail and ask the user for the separator if there is a weight column, since wrong weights
    // would bias the sample. Do the same if both separators give the same number of columns, which
    // leaves no reason to prefer either.
    let is_unsafe_to_guess = options.weight.is_some() || best.width == rival.width;
    if best.shape == Shape::Words {
        Ok(Verdict::doubtful(best.separator, doubt(best, rival)))
    } else if is_unsafe_to_guess {
        Err(Stop::Refused(doubt(best, rival)))
    } else if best.is_clean() && !rival.is_clean() {
        Ok(Verdict::sure(best.separator))
    } else if best.width > rival.width {
        Ok(Verdict::doubtful(best.separator, doubt(best, rival)))
    } else {
        Ok(Verdict::doubtful(rival.separator, doubt(rival, best)))
    }
}

/// Returns whether the tab should win a tie between two separators. It does if `fit` is a regular
/// tab-separated table, and `other` either splits at all whitespace or leaves tabs inside the cells
/// of most rows. A value may be padded with tabs, but seldom has one in the middle.
fn wins_as_tab(fit: &SeparatorFit<'_>, other: &SeparatorFit<'_>) -> bool {
    let has_tab = |row: &HeadRow<'_>| row.cells().any(|cell| cell.contains(&b'\t'));
    let leaves_tabs_in_cells = || are_most(&other.rows, has_tab);
    let is_table_of_tabs = fit.is_tab() && fit.shape == Shape::Table;
    is_table_of_tabs && (other.shape == Shape::Words || leaves_tabs_in_cells())
}

/// Returns a doubt if the rows `bare`, which were split without regard to quotes, form a regular
/// table when quotes are respected, and the requested columns then have different values.
///
/// Unless the user says that the input is a table, blanks split it as awk does, ignoring quotes.
/// That suits logs, but not a table with rows such as `"Unit 7 East" 1`.
fn check_quoted_words(head: Head<'_>, bare: &Rows<'_>, options: &ReadOptions) -> Option<Doubt> {
    let ignores_quotes_by_default = bare.dialect.separator == Separator::Blanks
        && !bare.dialect.quoting.is_enabled()
        && options.kind == InputKind::Unstated
        && options.quotes == Quotes::Unstated;
    if !ignores_quotes_by_default || memchr::memchr(QUOTE, head.text).is_none() {
        return None;
    }
    let quoted = head.rows(Dialect { quoting: Quoting::STANDARD, ..bare.dialect }, bare.list.len());
    let [bare, quoted] = [bare, &quoted].map(|rows| SeparatorFit::of(rows, options));
    // Quotes alone do not prove that the input is a table, since logs also contain quoted text. A
    // table must have numbers in the weight column or, if no weight was requested, a last row that
    // starts with a quote.
    let is_table = quoted.is_mostly_even()
        && quoted.columns.is_some()
        && match options.weight {
            Some(_) => quoted.has_usable_weights,
            None => quoted.rows.last()?.bytes.starts_with(&[QUOTE]),
        };
    let is_cut = |(bare, quoted): &(&HeadRow<'_>, &HeadRow<'_>)| bare.width != quoted.width;
    let (row, _) = bare.rows.iter().zip(&quoted.rows).find(is_cut)?;
    let unquoted =
        bare.requested_cells(0).map(|cell| cell.map(|cell| number::bare(&cell).to_vec().into()));
    let differs = !unquoted.eq(quoted.requested_cells(0));
    (is_table && differs).then_some(Doubt { line: row.line, problem: Problem::QuotedWords })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::columns::Column;
    use crate::read::detect::cases::check_cases;

    /// Returns the detected separator, followed by `?` if it is doubtful, or else `refused`.
    fn outcome(format: InputKind, flags: &str, text: &str) -> String {
        let mut options = ReadOptions::new(format);
        match flags.split_once(' ') {
            Some(("-w", column)) => options.weight = Some(Column(column.into())),
            Some((_, column)) => options.keys.push(Column(column.into())),
            None => {}
        }
        match find(Head::whole(text), Dialect::csv(Separator::COMMA), None, &options, 99) {
            Ok(Verdict { answer, doubt }) => {
                format!("{}{}", answer.dialect.separator, if doubt.is_some() { "?" } else { "" })
            }
            Err(_) => "refused".into(),
        }
    }

    #[test]
    fn examples_of_tables() {
        let cases = [
            ("a single column gets the default", ("", "name\nAnn\n", "','")),
            ("a single column with blanks", ("-g 1", "start\nGET /a\nGET /b\n", "','")),
            ("commas in prose", ("", "id;text\n1;Hello, world\n2;Bye, all\n", "';'")),
            (
                "a quoted line break and a stray semicolon",
                ("", "id,q,note\n1,\"two\nlines\"\n2,x\n3,y;z\n4,w\n", "','"),
            ),
            (
                "semicolons inside quoted fields",
                (
                    "",
                    "\"id\",\"tag\",\"x\",\"ok\"\n\"1\",\"a;b;c\",\"5\"\n\"2\",\"a;b;c\",\"6\"\n",
                    "','",
                ),
            ),
            ("a list in a cell, under a header", ("", "id,tags\n1,a|b|c\n2,d|e|f\n", "','")),
            ("a list in a cell, with no header", ("", "1,a|b|c\n2,d|e|f\n", "','")),
            ("tabs in values but not in the header", ("", "id,text\n1,a\tb\n2,c\td\n", "','")),
            (
                "tabs as padding after quoted amounts",
                ("", "n,sum,cur\na,\"1.00\"\t,HKD\nb,\"3,612.17\"\t,HKD\n", "','"),
            ),
            (
                "padded amounts with no header",
                ("-g 3", "a,\"1.00\"\t,HKD\nb,\"3,612.17\"\t,HKD\n", "','"),
            ),
            ("tabs as padding after commas", ("", "1,\ta,\tb\n2,\tc,\td\n", "','")),
            (
                "titles with commas above a semicolon table",
                ("", "Report, Q1\nMade, by me\nname;n\nBob;1,5\nAl;2,5\n", "';'"),
            ),
            ("a quoted list, with a key column", ("-g 1", "1,\"a;b;c\",5\n2,\"d;e;f\",6\n", "','")),
            (
                "tabs beat a list of semicolons",
                ("-g 1", "c1\t10\ta;b;c;d\nc1\t20\ta;b;c;d\n", "tab"),
            ),
            ("decimal commas in a semicolon table", ("-g 1", "a;b;1,5\nc;d;2,5\n", "';'")),
            ("the wider of two tables, with a doubt", ("-g 1", "1,a;b;c\n2,d;e;f\n", "';'?")),
            ("two tables of equal width", ("-g 1", "a,b;c\nd,e;f\n", "refused")),
            (
                "a comma in one value of a single column",
                ("-g city", "city\nParis\nWashington, DC\n", "';'"),
            ),
        ];
        check_cases(cases, |(flags, text, expected)| {
            assert_eq!(outcome(InputKind::Table, flags, text), expected);
        });
    }

    #[test]
    fn examples_where_blanks_are_possible() {
        let cases = [
            (
                "uniq -c with a comma in one line",
                ("-w 1", "      3 one, two\n     12 three\n", "blanks"),
            ),
            (
                "uniq -c with a comma in every line",
                ("-w 1", "      3 a,b\n      4 c,d\n", "blanks"),
            ),
            ("a comma and a space after the weight", ("-w 1", "1, tea\n2, rice\n", "','")),
            ("one column with some decimal commas", ("-w 1", "2,5\n3\n4,25\n5\n", "';'")),
            ("a title or decimal commas", ("-w 1", "cost\n12,5\n3,75\n4,2\n", "refused")),
            ("a title above a header", ("-w 1", "Report\nx,y\n1,2\n3,4\n", "','")),
            ("a title above a blank line", ("-w 1", "Report\n\n1,2\n3,4\n", "','")),
            (
                "a header settles decimal commas",
                ("-w 2", "item;price\ntea;2,5\nrice;1,75\n", "';'"),
            ),
            ("decimal commas with no header", ("-w 2", "tea;2,5\nrice;1,75\n", "refused")),
            (
                "weights under both commas and blanks",
                ("-w 2", "Unit 7 x,5\nUnit 8 y,6\n", "refused"),
            ),
            (
                "quoted fields between blanks",
                ("-w 2", "\"Unit 7 East\" 1\n\"Unit 1 West\" 99\n", "blanks?"),
            ),
            (
                "a space in a tab-separated value",
                ("-w 3", "team\t0\t1\nHawks\t0.5\t0.6\nTrail Blazers\t0.4\t0.3\n", "tab"),
            ),
            (
                "tabs with unnamed row names",
                ("-w cyl", "mpg\tcyl\nMazda\t21\t6\nFiat\t30\t4\n", "tab"),
            ),
            ("empty cells between tabs", ("-w 2", "name\tw\tz\na\t\t1\nb\t7\t2\nc\t\t3\n", "tab")),
            ("missing weights between tabs", ("-w 2", "name\tw\nUnit 7\tNA\nUnit 8\tNA\n", "tab")),
            (
                "tabs that only align columns",
                ("-w n", "name\t\tn\nab\t\t1\nlongname\t2\nlongername\t3\n", "blanks"),
            ),
            ("uniq -c of tab-separated lines", ("-w 1", "      3 a\tb\n      4 c\td\n", "blanks")),
            (
                "ragged rows with tabs",
                ("-g 2", "AD\tNew York\nAE\tNew Delhi\tx\nAF\tRome\nAG\tOslo\ty\n", "tab"),
            ),
            (
                "a log with commas in prose",
                ("-g 1", "a GET / (X, like Y)\nb GET /c (X, like Y)\n", "blanks"),
            ),
            (
                "a log with commas in timestamps",
                (
                    "-g 2",
                    "2024-01-01 10:00:01,123 INFO x\n2024-01-01 10:00:02,456 WARN y\n",
                    "blanks",
                ),
            ),
            (
                "a log with quoted requests",
                ("-g 3", "a \"GET /x\" 200\nb \"GET /y\" 404\n", "blanks"),
            ),
            (
                "sentences with a label",
                ("-g 2", "I loved this film,pos\nIt was so bad,neg\n", "','"),
            ),
            (
                "a log with key=value pairs",
                ("-g 2", "May 1 host: user=a,role=b\nMay 2 host: user=c,role=d\n", "blanks?"),
            ),
            (
                "a comma in an ISO time",
                (
                    "-g 2",
                    "2024-03-01T10:00:01,120 INFO up\n2024-03-01T10:00:02,121 WARN no\n",
                    "blanks",
                ),
            ),
            (
                "commas in times, above a traceback",
                (
                    "-g 3",
                    "2024-03-01 10:00:01,120 ERROR x\nTraceback:\n2024-03-01 10:00:02,121 INFO y\n2024-03-01 10:00:03,122 INFO z\n",
                    "blanks",
                ),
            ),
            (
                "a comma in a time, before the real delimiter",
                ("-g 2", "10:00:01,120|INFO|up\n10:00:02,121|WARN|no\n", "'|'"),
            ),
            (
                "a time, and then more fields",
                ("-g 2", "10:00:01,200 OK,/a\n10:00:02,200 OK,/b\n", "','?"),
            ),
            (
                "a time, and then JSON",
                (
                    "-g 2",
                    "10:00:01,200 I {\"a\":1,\"b\":2}\n10:00:02,200 I {\"a\":1,\"b\":2}\n",
                    "blanks",
                ),
            ),
            (
                "an empty first column",
                ("-g 3", "\tAnn Lee\tNew York\n\tBob Ray\tNew Delhi\n", "tab"),
            ),
            ("an empty first column of two", ("-g 2", ",5 kg\n,7 kg\n", "','")),
            ("emoticons", ("-g 2", "so sad :(,neg,ok :)\nbad day :( now,neg,ok :)\n", "','")),
            (
                "a date of three words",
                ("-g 2", "3/1/2024 10:20:10 AM,4\n3/1/2024 10:11:02 AM,2\n", "blanks?"),
            ),
            (
                "sentences under a word",
                ("-g 1", "prompt\nWhat is the time\nWhat is love\n", "','?"),
            ),
            ("names under a word", ("-g 1", "candidate\nJeb Bush\nJeb Smith\n", "','?")),
            ("numbered names under a word", ("-g 1", "seat_2\nDistrict 1\nDistrict 2\n", "','?")),
            ("capitals under a word", ("-g 1", "Major\nFINE ARTS\nMINING\nFOOD SCIENCE\n", "','?")),
            (
                "timestamps and messages under a word",
                ("-g 1", "begin\nMay 1 10:00:01 up\nMay 1 10:00:02 link down\n", "blanks"),
            ),
            ("levels in brackets", ("-g 1", "begin\n[INFO] up\nERROR: no disk\n", "blanks")),
            ("log lines under a word", ("-g 1", "start\nINFO up\nWARN slow disk\n", "blanks")),
            (
                "a list within one of the columns",
                (
                    "-g 3",
                    "proc /proc proc rw,x 0 0\nsys /sys sysfs rw,x 0 0\nb /b tmpfs ro,y,z 0 0\nc /c tmpfs ro,y 0 0\n",
                    "blanks",
                ),
            ),
            ("one row under a one-word title", ("-g 2", "SEQUENTIAL\nann;a.org;a b\n", "';'")),
            ("codes, of which a few have a blank", ("-g 1", "M5\nM4\nM 3\nQT\n", "','?")),
            ("a number after a time", ("-g 2", "10:00:01,120,a b\n10:00:02,121,c d\n", "','")),
            ("a semicolon in the last line", ("-g 1", "a up\nb up\nc down; retry\n", "blanks")),
            (
                "a semicolon in the last line, with weights",
                ("-w 2", "May 1 up\nMay 2 up\nMay 3 down; retry\n", "blanks"),
            ),
            (
                "commas in brackets, as mount prints them",
                (
                    "-g 1",
                    "proc on /proc (rw,nosuid)\nsys on /sys (rw,nodev,x)\nb on /b (ro,y)\n",
                    "blanks",
                ),
            ),
            (
                "tabs that only indent",
                ("-g 1", "eth0: up\n\tinet a\n\tether b\n\tmtu 9\n", "blanks"),
            ),
            (
                "addresses, of which some look like log text",
                ("-g 2", "12 Main St,Oslo\n7 Elm Rd,Rome\nTown Hall,Bern\n", "','"),
            ),
            (
                "more titles than rows, above a header",
                ("-g 1", "Acme Ltd\nSales report\nFor May\nitem,n\ntea,1\n", "','"),
            ),
            (
                "semicolons in a log that names its fields",
                ("-g 2", "#Fields: date verb cookie\n2024-03-01 GET a=1;b=2\n", "blanks"),
            ),
            (
                "semicolons in a log that names other fields",
                ("-g 2", "#Fields: date verb\n2024-03-01 GET a=1;b=2\n", "blanks?"),
            ),
            (
                "statements that end in a semicolon",
                ("-g 1", "use db;\nSELECT a FROM b;\nINSERT INTO b VALUES (1,2);\n", "blanks"),
            ),
            ("names that end in a semicolon", ("-g 1", "First name;\nMary Ann;\nAl;\n", "';'")),
            ("a second column that is empty", ("-g 1", "a b;c\nd e f;\ng h i;\n", "';'")),
            ("a first line of one word", ("-g 1", "start\nGET /a\nGET /b\nPUT /c\n", "blanks")),
            ("a folder's name above its list", ("-g 1", ".:\ntotal 4\na\nb\n", "blanks")),
            ("a common name above one column", ("-g 1", "city\nNew York\nNew Delhi\n", "','")),
            ("quoted values in one column", ("-g 1", "\"a\"\n\"b c\"\n\"b d\"\n", "','")),
            ("numbers with blanks in one column", ("-w 1", "900\n1 250\n3 400\n", "','")),
            ("one column, or a list of words", ("-g 1", "Job\nCook\nBus driver\nNurse\n", "','?")),
            (
                "values with spaces under a one-word header",
                ("-g city", "city\nNew York\nNew Delhi\n", "','"),
            ),
        ];
        check_cases(cases, |(flags, text, expected)| {
            assert_eq!(outcome(InputKind::Unstated, flags, text), expected);
        });
    }
}
