//! Decides whether the first row of a table is a header.
//!
//! The options and the format say whether to expect a header. The first row is then compared with
//! the rows under it (see [`Likeness`]). Clear evidence overrules the expectation, and weaker
//! evidence only gives a warning. `top` calls [`find`] once any titles have been skipped.

use super::alignment::Alignment;
use super::cells::is_common_name;
use super::extra_header;
use super::head::{HeadRow, table_rows, usual_width};
use super::likeness::{self, Likeness, MAX_COLUMNS};
use super::options::{HeaderRow, InputKind, ReadOptions};
use super::verdict::{Doubt, Verdict, rules};
use crate::read::syntax::{Amount, NumberUnit, Problem, number};

rules! {
    /// The rules that decide whether the first row is a header, in the order in which they are
    /// tried. [`expects_header`] says when a header is expected.
    enum FirstRowRule {
        /// There are no rows, so there is no header.
        NoRows,
        /// The user has said whether there is a header.
        Stated,
        /// The row holds a column name that the user asked for, so it is the header.
        HasRequestedName,
        /// The row's weight could pass for a word, as `512KiB`, `(3.50)` and `3.50-` could, but has
        /// the same unit as a weight below it. The row is a record.
        AmountLikeOthers,
        /// The row's weight is a year, and all those below it have a currency or a unit. The row is
        /// the header, with a warning unless it has another year.
        YearAboveAmounts,
        /// The input is a list, so `table_evidence` has found no header, and the row has no word in
        /// place of a weight. It is a record.
        ListItem,
        /// A header is expected, but the row is clearly a record, so it is read as one.
        ClearRecord,
        /// A header is expected, but the first row may be a record. It is read as the header, and
        /// the user gets a warning.
        DoubtfulHeader,
        /// A header is expected, and there is no evidence against one.
        ExpectedHeader,
        /// The weight is in the first column and has spaces before it, as `uniq -c` prints its
        /// counts. Such output has no header.
        PaddedCounts,
        /// The first row has no word in the weight column, so no header is expected. It is still
        /// read as one, because it clearly names the columns, as in `country,2020,2021`. This
        /// applies only to a table with a delimiter such as a comma.
        ClearHeader,
        /// The table is aligned with blanks, as the output of `df` and `ps` is. The first row has
        /// no number or date, its words line up with the columns, and they stand above numbers or
        /// are all in capitals. It is the header, even if it has more or fewer words than a record.
        AlignedNames,
        /// No weight column was requested, the table is separated by spaces, and the first row has
        /// a word above a column of numbers. If most rows have as many cells as the first, and at
        /// least half of its words look like column names, it is read as the header, as it would be
        /// if `-w` selected that column. The user gets a warning unless over two thirds of them do.
        WordsAboveNumbers,
        /// No header is expected, but the first row clearly looks like one and has no more cells
        /// than the other rows. It is read as a record, and the user gets a warning.
        UnexpectedHeader,
        /// The first row's number in the weight column may be a column name, such as a year. The
        /// row is read as a record, and the user gets a warning.
        WeightMayBeLabel,
        /// No header is expected, but every cell of the first row is a common column name. The row
        /// is read as a record, and the user gets a warning.
        CommonNames,
        /// No header is expected, and there is too little evidence for one.
        ExpectedRecord,
    }
}

/// Returns whether the first of `rows` is a header. `rows` must not include a preamble.
pub fn find(rows: &[HeadRow<'_>], options: &ReadOptions) -> Verdict<bool> {
    let (rule, verdict) = decide(rows, options);
    if matches!(rule, FirstRowRule::NoRows | FirstRowRule::Stated | FirstRowRule::ListItem) {
        return verdict;
    }
    let extra = || extra_header::find(rows, verdict.answer, options).map(|(_, doubt)| doubt);
    Verdict { doubt: verdict.doubt.or_else(extra), ..verdict }
}

fn decide(rows: &[HeadRow<'_>], options: &ReadOptions) -> (FirstRowRule, Verdict<bool>) {
    use FirstRowRule::*;
    let [first, below @ ..] = rows else { return (NoRows, Verdict::sure(false)) };
    if let Some(stated) = options.header {
        return (Stated, Verdict::sure(stated != HeaderRow::Absent));
    }
    if options.columns().any(|column| column.is_name(first.cells())) {
        return (HasRequestedName, Verdict::sure(true));
    }
    let column = options.weight.as_ref().and_then(|column| Some(column.number()? - 1));
    let weight = column.and_then(|column| first.cell(column));
    if column.is_some_and(|column| has_amount_like_others(first, below, column)) {
        return (AmountLikeOthers, Verdict::sure(false));
    }
    if let Some(verdict) = column.and_then(|column| year_above_amounts(first, below, column)) {
        return (YearAboveAmounts, verdict);
    }
    if options.kind == InputKind::List && !weight.as_deref().is_some_and(number::is_word) {
        return (ListItem, Verdict::sure(false));
    }
    let likeness = Likeness::of(first, below);
    if expects_header(first, weight.as_deref(), options) {
        return match likeness {
            Likeness::Record => (ClearRecord, Verdict::sure(false)),
            Likeness::Mixed | Likeness::PerhapsRecord => {
                (DoubtfulHeader, Verdict::doubtful(true, first.doubt(Problem::RecordReadAsHeader)))
            }
            _ => (ExpectedHeader, Verdict::sure(true)),
        };
    }
    let is_padded_count = first.is_blank_separated()
        && first.bytes.starts_with(b" ")
        && options.is_weight_first_column();
    let record_with_note = || Verdict::doubtful(false, first.doubt(Problem::HeaderReadAsRecord));
    match likeness {
        _ if is_padded_count => (PaddedCounts, Verdict::sure(false)),
        Likeness::Header if weight.is_some() && first.is_delimited() => {
            (ClearHeader, Verdict::sure(true))
        }
        _ if has_aligned_names(first, below, likeness) => (AlignedNames, Verdict::sure(true)),
        Likeness::Header
            if options.weight.is_none()
                && let Some(verdict) = header_of_words(first, below) =>
        {
            (WordsAboveNumbers, verdict)
        }
        Likeness::Header if first.width <= usual_width(below) || below.is_empty() => {
            (UnexpectedHeader, record_with_note())
        }
        Likeness::Mixed if weight.is_some() && !likeness::is_counted_word(first, below) => {
            (WeightMayBeLabel, record_with_note())
        }
        Likeness::PerhapsHeader if first.cells().all(|cell| is_common_name(&cell)) => {
            (CommonNames, record_with_note())
        }
        _ => (ExpectedRecord, Verdict::sure(false)),
    }
}

fn unit_at(row: &HeadRow<'_>, column: usize) -> Option<NumberUnit> {
    Some(Amount::of(&row.cell(column)?)?.unit)
}

fn has_amount_like_others(first: &HeadRow<'_>, below: &[HeadRow<'_>], column: usize) -> bool {
    let Some(cell) =
        first.cell(column).filter(|cell| number::is_word(cell) || cell.ends_with(b"-"))
    else {
        return false;
    };
    // A header may number its columns, as in `(1),(2)`.
    let in_brackets = first.cells().filter(|cell| cell.starts_with(b"(")).count();
    let unit = unit_at(first, column);
    unit.is_some()
        && (in_brackets < 2 || cell.contains(&b'.'))
        && (below.is_empty() || below.iter().any(|row| unit_at(row, column) == unit))
}

fn year_above_amounts(
    first: &HeadRow<'_>,
    below: &[HeadRow<'_>],
    column: usize,
) -> Option<Verdict<bool>> {
    let is_year =
        |cell: &[u8]| cell.len() == 4 && number::value(cell).is_some_and(likeness::is_year);
    let has_unit = |row| unit_at(row, column) > Some(NumberUnit::Plain);
    let has_year = first.is_delimited() && is_year(&first.cell(column)?);
    (has_year && !below.is_empty() && below.iter().all(has_unit)).then(|| {
        let is_alone = first.cells().filter(|cell| is_year(cell)).count() == 1;
        Verdict { answer: true, doubt: is_alone.then(|| first.doubt(Problem::RecordReadAsHeader)) }
    })
}

/// Whether to expect a header, judging by the options and the `first` row alone. If a weight column
/// was requested, a header is expected when the row's `weight` cell holds a word. Otherwise one is
/// expected in input known to be CSV or TSV, and in any delimited table of several columns.
fn expects_header(first: &HeadRow<'_>, weight: Option<&[u8]>, options: &ReadOptions) -> bool {
    match options.weight {
        Some(_) => weight.is_some_and(number::is_word),
        None => options.kind == InputKind::Table || (first.is_delimited() && first.width > 1),
    }
}

/// Returns whether `first` is a header that lines up with its columns, as that of `df` does. A line
/// such as `File: a.txt` is not, because its first word labels the rest of the line.
fn has_aligned_names(first: &HeadRow<'_>, below: &[HeadRow<'_>], likeness: Likeness) -> bool {
    let is_in_capitals = |row: &HeadRow<'_>| !row.bytes.iter().any(u8::is_ascii_lowercase);
    let stands_out = likeness == Likeness::Header
        || (is_in_capitals(first) && !below.iter().any(is_in_capitals));
    first.dialect.framing.is_table()
        && stands_out
        && !first.has_value()
        && !first.first_cell().ends_with(b":")
        && Alignment::of(first, below).is_some()
        && !below.iter().any(|row| row.content() != first.content() && row.shares_cell_with(first))
}

/// Returns the verdict that `first` names the columns of a table separated by spaces, or `None` if
/// there is too little evidence. It must have a word above a column of numbers. The first line of a
/// log can have that by chance, so more than two thirds of the rows must also have as many cells as
/// `first`, or one fewer for a name such as `Mounted on`, and at least half of its cells must look
/// like column names.
fn header_of_words(first: &HeadRow<'_>, below: &[HeadRow<'_>]) -> Option<Verdict<bool>> {
    /// A first row must have more words than this to be allowed one more than the records have. A
    /// shorter one is more likely to be a banner, such as `Server started now`.
    const FEW_WORDS: usize = 4;
    let records = table_rows(below);
    let is_usual =
        |width| records.iter().filter(|row| row.width == width).count() * 3 > records.len() * 2;
    let is_table_of_words = first.dialect.framing.is_table()
        && first.is_blank_separated()
        && (is_usual(first.width) || (first.width > FEW_WORDS && is_usual(first.width - 1)));
    let names = is_table_of_words.then(|| likeness::names_above_numbers(first, &records))?;
    let cells = first.width.min(MAX_COLUMNS);
    if names * 3 > cells * 2 {
        return Some(Verdict::sure(true));
    }
    (names * 2 >= cells).then(|| Verdict::doubtful(true, first.doubt(Problem::RecordReadAsHeader)))
}

/// Checks a second or later input file when the first file had no header. Returns a warning if this
/// file clearly starts with a header, since that row will be sampled as a record.
pub fn check_absent(rows: &[HeadRow<'_>], options: &ReadOptions) -> Option<Doubt> {
    let may_have_header = options.header.is_none() && options.kind != InputKind::List;
    let (first, below) = rows.split_first().filter(|_| may_have_header)?;
    (first.is_delimited() && Likeness::of(first, below) == Likeness::Header)
        .then(|| first.doubt(Problem::HeaderReadAsRecord))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::columns::Column;
    use crate::read::detect::cases::{check_cases, check_rules};
    use crate::read::detect::extra_header::ExtraHeaderRule;
    use crate::read::detect::head::rows_of;
    use crate::read::syntax::Separator;

    /// The text of an example, and how it is to be read.
    #[derive(Clone, Copy, Debug)]
    enum HeaderInput {
        Csv(&'static str),
        Words(&'static str),
        /// Text that is read with `-d /`.
        Paths(&'static str),
        /// Comma-separated text that is read with `-H`.
        WithFlag(&'static str),
        /// The argument of `-w`, and comma-separated text.
        WeightedCsv(&'static str, &'static str),
        /// The argument of `-w`, and text whose columns are separated by spaces.
        WeightedWords(&'static str, &'static str),
    }
    use HeaderInput::*;

    impl HeaderInput {
        fn read(self) -> (Vec<HeadRow<'static>>, ReadOptions) {
            let (rows, kind) = match self {
                Csv(text) | WithFlag(text) | WeightedCsv(_, text) => {
                    (rows_of(text, Separator::COMMA), InputKind::Table)
                }
                Paths(text) => (rows_of(text, Separator::Byte(b'/')), InputKind::List),
                Words(text) | WeightedWords(_, text) => {
                    (rows_of(text, Separator::Blanks), InputKind::Unstated)
                }
            };
            let weight = match self {
                WeightedCsv(column, _) | WeightedWords(column, _) => Some(Column(column.into())),
                _ => None,
            };
            let header = matches!(self, WithFlag(_)).then_some(HeaderRow::Present);
            (rows, ReadOptions { weight, header, ..ReadOptions::new(kind) })
        }

        /// Returns `header` or `none`, followed by the name of the problem if there is a doubt.
        fn outcome(self) -> String {
            let (rows, options) = self.read();
            let Verdict { answer, doubt } = find(&rows, &options);
            let doubt = doubt.map(|doubt| format!("{:?}", doubt.problem)).unwrap_or_default();
            let doubt = doubt.split(['(', ' ']).next().unwrap();
            format!("{} {doubt}", if answer { "header" } else { "none" }).trim_end().into()
        }
    }

    #[test]
    fn each_rule_for_the_first_row_decides_its_examples() {
        use FirstRowRule::*;
        #[rustfmt::skip]
        let examples = [
            (NoRows, "an empty input", Csv(""), "none"),
            (Stated, "-H with numbers", WithFlag("1,2\n3,4\n"), "header"),
            (HasRequestedName, "a year as a name",
                WeightedCsv("2020", "land,2020\na,1\n"), "header"),
            (AmountLikeOthers, "sizes", WeightedCsv("2", "a,512KiB\nb,3MB\n"), "none"),
            (AmountLikeOthers, "a debit", WeightedCsv("2", "a,(3.50)\nb,4\n"), "none"),
            (ExpectedHeader, "a year and a currency", WeightedCsv("2", "land,2020 USD\na,1\n"), "header"),
            (ExpectedHeader, "numbered columns", WeightedCsv("2", "(1),(2)\na,1\n"), "header"),
            (YearAboveAmounts, "two years", WeightedCsv("3", "item,2023,2024\na,$5,$6\nb,$7,$1\n"), "header"),
            (YearAboveAmounts, "one year", WeightedCsv("2", "item,2024\na,5%\n"), "header RecordReadAsHeader"),
            (ListItem, "a folder above years", Paths("misc/a.jpg\n2020/b.jpg\n"), "none"),
            (ClearRecord, "measurements", Csv("1.5,2,a\n2.5,3,b\n3.5,4,a\n"), "none"),
            (DoubtfulHeader, "one year", Csv("land,2020\na,1\nb,3\n"), "header RecordReadAsHeader"),
            (DoubtfulHeader, "sample codes", Csv("s1,gut\ns2,skin\n"), "header RecordReadAsHeader"),
            (DoubtfulHeader, "a word as the first weight",
                WeightedCsv("2", "1,unknown\n2,5\n3,6\n"), "header RecordReadAsHeader"),
            (ExpectedHeader, "text above a number", Csv("id,v\n1,a\n"), "header"),
            (ExpectedHeader, "nothing but letters", Csv("a,b\nx,y\n"), "header"),
            (ExpectedHeader, "two years", Csv("name,2020,2021\na,1,2\nb,3,4\n"), "header"),
            (ExpectedHeader, "a named weight", WeightedCsv("2", "item,price\ntea,2\n"), "header"),
            (ExpectedHeader, "a named weight between blanks",
                WeightedWords("2", "USER PID\nroot 1\nann 70\n"), "header"),
            (PaddedCounts, "uniq -c",
                WeightedWords("1", "      1 price\n      3 5\n      2 7\n"), "none"),
            (ClearHeader, "a year above the weights",
                WeightedCsv("3", "name,2020,2021\na,1,2\nb,3,4\n"), "header"),
            (ClearHeader, "a nameless index", WeightedCsv("1", ",x\n0,a\n1,b\n"), "header"),
            (AlignedNames, "a name of two words",
                Words("Disk  Used Mounted on\nsda     12 /\nsdb    345 /home\n"), "header"),
            (AlignedNames, "a last column of several words",
                Words("USER  PID CMD\nroot    1 init -x\nann    70 sh -c ls\n"), "header"),
            (AlignedNames, "capitals above text",
                Words("NAME   STATUS\nweb    Running\ndb     Pending\n"), "header"),
            (WordsAboveNumbers, "a name of two words, with no padding",
                Words("Disk Size Used Free Mounted on\nsda 9 2 7 /\nsdb 8 3 5 /home\n"),
                "header RecordReadAsHeader"),
            (WordsAboveNumbers, "two columns of numbers",
                Words("name cal cost\na 144 0.4\nb 151 0.5\n"), "header"),
            (WordsAboveNumbers, "ps", Words("USER PID\nroot 1\nann 70\n"), "header"),
            (WordsAboveNumbers, "only one of two words is like a name",
                Words("fruit kcal\napple 52\npear 57\n"), "header RecordReadAsHeader"),
            (UnexpectedHeader, "a banner as wide as the lines of its log",
                Words("Starting server now\nworker 12 up\nworker 13 up\n"),
                "none HeaderReadAsRecord"),
            (UnexpectedHeader, "a log line with a word in place of a number",
                Words("job took too long\njob took 5 ms\njob took 7 ms\n"),
                "none HeaderReadAsRecord"),
            (UnexpectedHeader, "a banner above a log with times",
                Words("Log opened\n10:01 up\n10:02 down\n"), "none HeaderReadAsRecord"),
            (UnexpectedHeader, "a banner above lines of varying width",
                Words("Log opened\n200 ok\n404 not found\n"), "none HeaderReadAsRecord"),
            (UnexpectedHeader, "years between blanks",
                WeightedWords("3", "name 2020 2021\na 1 2\nb 3 4\n"), "none HeaderReadAsRecord"),
            (WeightMayBeLabel, "one year",
                WeightedCsv("2", "land,2020\na,1\nb,3\n"), "none HeaderReadAsRecord"),
            (CommonNames, "between blanks", Words("name city\nBob Rome\n"), "none HeaderReadAsRecord"),
            (ExpectedRecord, "a first weight", WeightedCsv("2", "tea,2\nrice,3\n"), "none"),
            (ExpectedRecord, "a missing first weight",
                WeightedCsv("2", "tea,NA\nrice,3\n"), "none"),
            (UnexpectedHeader, "a label and its text",
                Words("Archive:  a.jar\n-rw-r--   19810\n-rw-r--   0     x\n"), "none HeaderReadAsRecord"),
            (ExpectedRecord, "an aligned log", Words("INFO  up\nERROR down\nINFO  up\n"), "none"),
            (ExpectedRecord, "a log", Words("GET /a\nPUT /b\n"), "none"),
        ];
        check_rules(&examples, |input| {
            let (rows, options) = input.read();
            (Some(decide(&rows, &options).0), input.outcome())
        });
    }

    #[test]
    fn each_rule_for_extra_headers_decides_its_examples() {
        use ExtraHeaderRule::*;
        let (second, another) = ("header SecondHeader", "header AnotherTable");
        #[rustfmt::skip]
        let examples = [
            (SecondRowOfNames, "units", Csv("t,v\ns,m\n1,2\n3,4\n"), second),
            (SecondRowOfNames, "one unit", Csv("name,mass\n,kg\na,1\nb,2\n"), second),
            (SecondRowOfNames, "years",
                Csv("name,sales,sales\n,2020,2021\nAnn,1,2\nBob,5,3\n"), second),
            (SecondRowOfNames, "units above stray words",
                Csv("n,a,b\n,kg,m\nAl,1,2\nBo,lost,gone\nCy,1,2\nDi,3,4\n"), second),
            (SecondRowOfNames, "names under a row of numbers",
                Csv("7,12\nmass,age\n3,40\n5,31\n"), "none SecondHeader"),
            (Underline, "dashes", Csv("id,name,n\n--,----,-\n1,tea,3\n"), second),
            (FieldTypes, "widths and type letters",
                Csv("at,day,q\n15s,20d,14n\n01,2024-01-01,2\n01,2024-01-02,3\n"), second),
            (RepeatedHeader, "two files joined", Csv("id,v\n1,a\nid,v\n2,b\n"), another),
            (HeaderOfOtherWidth, "a wider table",
                Csv("id,v\n1,a\n2,b\nid,v,w\n3,c,1\n4,d,2\n"), another),
            (HeaderUnderSettings, "an instrument's export",
                Csv("Name,Run 1\nRate,100\nTime,Volt\n0.0,0.1\n0.1,0.2\n"), another),
        ];
        check_rules(&examples, |input| {
            let (rows, options) = input.read();
            let found = extra_header::find(&rows, find(&rows, &options).answer, &options);
            (found.map(|(rule, _)| rule), input.outcome())
        });
    }

    #[test]
    fn odd_records_are_not_taken_for_extra_headers() {
        let examples = [
            ("stray words", Csv("n,a\nAl,lost\nBo,1\nCy,gone\nDi,3\nEd,4\nFi,5\n")),
            ("a line break after a backslash", Csv("a,b,c\n1,x\\\ny,2\n")),
            ("a line break in single quotes", Csv("a,b,c\n1,'x\ny',2\n")),
            ("a line break further down", Csv("a,b,c\nk,l,1\nm,x\\\ny,2\n")),
            ("dashes for missing values", Csv("id,name,n\n-,--,-\n1,tea,3\n")),
            ("letters and digits as codes", Csv("code,n\nA,1\nB,none left\n7,2\n8,3\nC,4\n")),
        ];
        check_cases(examples, |input| assert_eq!(input.outcome(), "header"));
    }
}
