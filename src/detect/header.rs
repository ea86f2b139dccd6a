//! Step 4: whether the table's first row is a header.
//!
//! The flags and the format give a default. The measure is the row's [`Likeness`] to the rows under
//! it, which overrules the default when it is sure, and otherwise casts doubt on it.

use super::cells::{Kind, is_common_name};
use super::head::{Cell, HeadRow, usual_width};
use super::likeness::Likeness;
use super::options::{HeaderRow, InputKind, ReadOptions};
use super::preamble::is_tabular;
use super::verdict::{Doubt, Verdict};
use crate::columns::Header;
use crate::syntax::{Problem, Separator, number};

/// `rows` start at the top of the table.
pub fn find(rows: &[HeadRow<'_>], options: &ReadOptions) -> Verdict<bool> {
    let [first, below @ ..] = rows else { return Verdict::sure(false) };
    if let Some(stated) = options.header {
        return Verdict::sure(stated != HeaderRow::Absent);
    }
    let verdict = if options.columns().any(|column| column.is_name(first.cells())) {
        Verdict::sure(true)
    } else {
        by_likeness(first, below, options)
    };
    let doubt = verdict.doubt.or_else(|| further_header(rows, verdict.answer, options));
    Verdict { doubt, ..verdict }
}

fn by_likeness(first: &HeadRow<'_>, below: &[HeadRow<'_>], options: &ReadOptions) -> Verdict<bool> {
    let is_words = first.dialect.separator == Separator::Blanks;
    let is_table = first.dialect.framing.is_table() && !is_words;
    let weight = weight_of(first, options);
    let default = match options.weight {
        Some(_) => weight.as_ref().is_some_and(|cell| number::is_word(cell)),
        None if options.kind == InputKind::Table => true,
        None => is_table && first.width > 1,
    };
    let pinned = || Verdict::doubtful(true, first.doubt(Problem::PinnedHeader));
    let sampled = || Verdict::doubtful(false, first.doubt(Problem::SampledHeader));
    // The counts of `uniq -c` are padded, and have no header.
    let is_count = is_words
        && first.bytes.starts_with(b" ")
        && options.weight.as_ref().is_some_and(|column| column.number() == Some(1));
    let spans_table = || first.width <= usual_width(below) || below.is_empty();
    match (default, Likeness::of(first, below)) {
        (true, Likeness::Record) => Verdict::sure(false),
        (true, Likeness::Mixed | Likeness::PerhapsRecord) => pinned(),
        (true, _) => Verdict::sure(true),
        (false, _) if is_count => Verdict::sure(false),
        (false, Likeness::Header) if weight.is_some() && is_table => Verdict::sure(true),
        (false, Likeness::Header) if spans_table() => sampled(),
        (false, Likeness::Mixed) if weight.is_some() => sampled(),
        (false, Likeness::PerhapsHeader) if first.cells().all(|cell| is_common_name(&cell)) => {
            sampled()
        }
        (false, _) => Verdict::sure(false),
    }
}

/// The cell of `row` in the weight column, if that is given by number.
fn weight_of(row: &HeadRow<'_>, options: &ReadOptions) -> Option<Vec<u8>> {
    Some(row.cell(options.weight.as_ref()?.number()? - 1)?.into())
}

/// Looks under the first row for one that names columns too: a row of units, the header again, or
/// the header of another table.
fn further_header(rows: &[HeadRow<'_>], has_header: bool, options: &ReadOptions) -> Option<Doubt> {
    let first = &rows[0];
    if !first.dialect.framing.is_table() || first.dialect.separator == Separator::Blanks {
        return None;
    }
    let heads = |at: usize| {
        let (row, below) = (&rows[at], &rows[at + 1..]);
        let below = &below[..below.iter().take_while(|other| other.width == row.width).count()];
        !below.is_empty()
            && (!row.starts_with_hash() || is_tabular(row))
            && Likeness::of(row, below) == Likeness::Header
    };
    let repeats = |row: &HeadRow<'_>| {
        has_header
            && row.filled > 1
            && row.width == first.width
            && Header::same_names(row.cells(), first.cells())
    };
    // With weights, such a row is reported as a bad record, which is all that one stray word needs.
    let is_checked = options.weight.is_some();
    let fewest = if is_checked { 2 } else { 1 };
    if let [_, second, below @ ..] = rows
        && !below.is_empty()
        && ((heads(1) && names_columns(second, below, fewest))
            || (has_header && (is_rule(second) || is_of_other_kinds(second, below))))
    {
        let lines = second.end_line();
        return Some(second.doubt(|text| Problem::SecondHeader { text, lines }));
    }
    if is_checked || options.skip.is_some() {
        return None;
    }
    let starts_table = |&at: &usize| {
        let (row, before) = (&rows[at], &rows[at - 1]);
        let is_new_shape = row.width != before.width && row.width != first.width && row.filled > 1;
        repeats(row) || (is_new_shape && !row.has_value() && heads(at))
    };
    let at = (1..rows.len()).find(starts_table).or_else(|| under_settings(rows))?;
    Some(rows[at].doubt(Problem::AnotherTable))
}

/// The place of a header under settings such as `Rate,100`, which may be as wide as its table. They
/// start with text, and its rows do not.
fn under_settings(rows: &[HeadRow<'_>]) -> Option<usize> {
    let starts_with_text =
        |row: &HeadRow<'_>| row.cell(0).is_some_and(|c| Kind::of(&c) == Kind::Text);
    let texts = rows.iter().take_while(|row| starts_with_text(row)).count();
    let (at, below) = (texts.checked_sub(1).filter(|&at| at > 1)?, &rows[texts..]);
    let is_header = below.len() > 1
        && !below.iter().any(starts_with_text)
        && Likeness::of(&rows[at], below) == Likeness::Header
        && names_columns(&rows[at], below, 2);
    is_header.then_some(at)
}

/// Whether `row` is a line drawn under the header, as database shells and Markdown have.
fn is_rule(row: &HeadRow<'_>) -> bool {
    let is_stroke = |cell: Cell<'_>| cell.iter().all(|byte| b"-=+:".contains(byte));
    row.cells().all(is_stroke) && row.bytes.windows(3).any(|run| run == b"---" || run == b"===")
}

/// Whether no cell of `row` is of a kind that its column has, as with the field types `15s` and `20d`.
fn is_of_other_kinds(row: &HeadRow<'_>, below: &[HeadRow<'_>]) -> bool {
    let is_alien = |(column, cell): (usize, Cell<'_>)| {
        let mut kinds = below.iter().take(50).filter_map(|other| other.cell(column));
        let kind = Kind::of(&cell);
        kind != Kind::Missing && !kinds.any(|other| Kind::of(&other) == kind)
    };
    row.width > 2 && below.len() > 1 && row.cells().take(128).enumerate().all(is_alien)
}

/// Whether `row`, which is like a header, is more than a record with a stray word in it. It must have
/// text over `fewest` columns of nothing but values, or over two that have a few stray words of their
/// own, or else be a row of labels such as years.
fn names_columns(row: &HeadRow<'_>, below: &[HeadRow<'_>], fewest: usize) -> bool {
    // There may be a third header row, or a fourth.
    let records = || below.iter().skip_while(|other| !other.has_value()).take(50);
    let (mut over_values, mut over_mostly_values, mut labels) = (0, 0, 0);
    for (column, cell) in row.cells().take(128).enumerate() {
        let kinds = || records().filter_map(|other| other.cell(column)).map(|cell| Kind::of(&cell));
        let values = kinds().filter(|kind| kind.is_value()).count();
        let words = kinds().filter(|&kind| kind == Kind::Text).count();
        match Kind::of(&cell) {
            Kind::Text if values > 2 * words => {
                over_values += usize::from(words == 0);
                over_mostly_values += 1;
            }
            kind => labels += usize::from(kind.is_value() && values > 0),
        }
    }
    over_values >= fewest || over_mostly_values >= 2 || (labels >= 2 && over_mostly_values == 0)
}

/// Doubts the first row of a later input, when the first input had no header.
pub fn check_absent(rows: &[HeadRow<'_>], options: &ReadOptions) -> Option<Doubt> {
    let (first, below) = rows.split_first().filter(|_| options.header.is_none())?;
    let is_table = first.dialect.framing.is_table() && first.dialect.separator != Separator::Blanks;
    (is_table && Likeness::of(first, below) == Likeness::Header)
        .then(|| first.doubt(Problem::SampledHeader))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::columns::Column;
    use crate::detect::head::rows_of;

    /// `header` or `none`, and the kind of any doubt.
    fn outcome(separator: Separator, weight: Option<&str>, text: &str) -> String {
        let format =
            if separator == Separator::Blanks { InputKind::Unstated } else { InputKind::Table };
        let weight = weight.map(|column| Column(column.into()));
        let verdict =
            find(&rows_of(text, separator), &ReadOptions { weight, ..ReadOptions::new(format) });
        let doubt = verdict.doubt.map(|doubt| format!("{:?}", doubt.problem)).unwrap_or_default();
        let doubt = doubt.split(['(', ' ']).next().unwrap();
        format!("{} {doubt}", if verdict.answer { "header" } else { "none" }).trim_end().into()
    }

    #[test]
    fn examples() {
        let cases = [
            (None, "id,v\n1,a\n", "header"),
            (None, "a,b\nx,y\n", "header"),
            (None, "1.5,2,a\n2.5,3,b\n3.5,4,a\n", "none"),
            (None, "name,2020,2021\na,1,2\nb,3,4\n", "header"),
            (None, "land,2020\na,1\nb,3\n", "header PinnedHeader"),
            (None, "s1,gut\ns2,skin\n", "header PinnedHeader"),
            (None, "t,v\ns,m\n1,2\n3,4\n", "header SecondHeader"),
            (None, "name,mass\n,kg\na,1\nb,2\n", "header SecondHeader"),
            (None, "name,sales,sales\n,2020,2021\nAnn,1,2\nBob,5,3\n", "header SecondHeader"),
            (None, "n,a,b\n,kg,m\nAl,1,2\nBo,lost,gone\nCy,1,2\nDi,3,4\n", "header SecondHeader"),
            (None, "n,a\nAl,lost\nBo,1\nCy,gone\nDi,3\nEd,4\nFi,5\n", "header"),
            (None, "id,name,n\n--,----,-\n1,tea,3\n", "header SecondHeader"),
            (None, "id,name,n\n-,--,-\n1,tea,3\n", "header"),
            (
                None,
                "at,day,q\n15s,20d,14n\n01,2024-01-01,2\n01,2024-01-02,3\n",
                "header SecondHeader",
            ),
            (None, "Name,Run 1\nRate,100\nTime,Volt\n0.0,0.1\n0.1,0.2\n", "header AnotherTable"),
            (None, "code,n\nA,1\nB,none left\n7,2\n8,3\nC,4\n", "header"),
            (None, "7,12\nmass,age\n3,40\n5,31\n", "none SecondHeader"),
            (None, "id,v\n1,a\nid,v\n2,b\n", "header AnotherTable"),
            (None, "id,v\n1,a\n2,b\nid,v,w\n3,c,1\n4,d,2\n", "header AnotherTable"),
            (Some("2"), "tea,2\nrice,3\n", "none"),
            (Some("2"), "tea,NA\nrice,3\n", "none"),
            (Some("2"), "item,price\ntea,2\n", "header"),
            (Some("3"), "name,2020,2021\na,1,2\nb,3,4\n", "header"),
            (Some("2"), "land,2020\na,1\nb,3\n", "none SampledHeader"),
            (Some("2"), "1,unknown\n2,5\n3,6\n", "header PinnedHeader"),
            (Some("1"), ",x\n0,a\n1,b\n", "header"),
            (Some("2020"), "land,2020\na,1\n", "header"),
        ];
        for (weight, text, expected) in cases {
            assert_eq!(outcome(Separator::COMMA, weight, text), expected, "{text:?}");
        }
    }

    #[test]
    fn examples_between_blanks() {
        let cases = [
            (None, "GET /a\nPUT /b\n", "none"),
            (None, "USER PID\nroot 1\nann 70\n", "none SampledHeader"),
            (Some("2"), "USER PID\nroot 1\nann 70\n", "header"),
            (Some("3"), "name 2020 2021\na 1 2\nb 3 4\n", "none SampledHeader"),
            (Some("1"), "      1 price\n      3 5\n      2 7\n", "none"),
        ];
        for (weight, text, expected) in cases {
            assert_eq!(outcome(Separator::Blanks, weight, text), expected, "{text:?}");
        }
    }
}
