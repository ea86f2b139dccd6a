//! Step 5: whether lines among the records are comments.
//!
//! The measure is whether a line that starts with `#` could be read as a record at all. If not, it
//! is a comment. If it could, though it is unlike the other rows, it stays a record and is in doubt.

use super::head::{HeadRow, table_rows, usual_width};
use super::options::{BadRecords, ReadOptions};
use super::preamble::is_tagged;
use super::verdict::Verdict;
use crate::columns::{Columns, Place, Scratch};
use crate::framing::Row;
use crate::syntax::{Prefix, Problem, Separator, number};

const HASH: Option<Prefix> = Prefix::new(b"#");
const HASH_AND_SPACE: Option<Prefix> = Prefix::new(b"# ");

/// The prefix of the comments among `records`, if they are to be passed over.
pub fn find(
    records: &[HeadRow<'_>],
    columns: &Columns,
    options: &ReadOptions,
) -> Verdict<Option<Prefix>> {
    let may_guess =
        options.framing().is_table() && options.comment.is_none() && options.skip.is_none();
    let Some(first) = records.first().filter(|_| may_guess) else {
        return Verdict::sure(options.comment);
    };
    let width = usual_width(&table_rows(records));
    let is_words = first.dialect.separator == Separator::Blanks;
    let weighs_words = is_words && options.weight.is_some();
    let is_bad = |row: &HeadRow<'_>| columns.any() && !is_usable(row, columns);
    let starts_with_number =
        |row: &HeadRow<'_>, from| row.cell(0).is_some_and(|cell| number::is_number(&cell[from..]));
    let is_numbered =
        records.iter().any(|row| !row.starts_with_hash() && starts_with_number(row, 0));
    let is_unlike = |row: &HeadRow<'_>| match (is_words, is_tagged(row)) {
        // A row that has been commented out.
        _ if is_numbered && starts_with_number(row, 1) => true,
        (true, true) => is_bad(row),
        (true, false) => is_bad(row) || row.width != width,
        (false, true) => row.width == 1 && width > 1,
        (false, false) => row.width != width,
    };
    let (comments, tags): (Vec<&HeadRow<'_>>, Vec<_>) =
        records.iter().filter(|row| row.bytes.starts_with(b"#")).partition(|row| is_unlike(row));

    // `--skip-bad` passes over such lines already, and seeded samples rest on their being counted.
    let skips_bad = options.bad_records == BadRecords::Skip;
    let is_needed = !skips_bad && (weighs_words || comments.iter().any(|row| is_bad(row)));
    let fits = |prefix: &Prefix| {
        let has_it = |row: &&HeadRow<'_>| row.bytes.starts_with(prefix.bytes());
        comments.iter().all(has_it) && !tags.iter().any(has_it)
    };
    // Before a weight in the first column, any `#` is a comment's.
    let prefixes =
        if columns.weight == Some(Place::Field(0)) { [HASH, HASH] } else { [HASH_AND_SPACE, HASH] };
    let prefix = prefixes.into_iter().flatten().find(fits).filter(|_| is_needed);
    let sampled = comments.iter().find(|row| prefix.is_none() && !is_bad(row));
    Verdict { answer: prefix, doubt: sampled.map(|row| row.doubt(Problem::Comment)) }
}

fn is_usable(row: &HeadRow<'_>, columns: &Columns) -> bool {
    let mut field_ends = Vec::new();
    let row = Row::split(row.bytes, 0..row.bytes.len(), &row.dialect, usize::MAX, &mut field_ends);
    columns.read(&row, &mut Scratch::default()).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::columns::Column;
    use crate::detect::head::rows_of;
    use crate::detect::options::InputKind;

    #[test]
    fn examples() {
        const SURE: bool = true;
        let (blanks, comma) = (Separator::Blanks, Separator::COMMA);
        let cases = [
            (blanks, Some(1), "a 1\n# a note\nb 2\n", HASH_AND_SPACE, SURE),
            (blanks, Some(1), "a 1\n# 5 more follow\nb 2\nc 3\n", HASH_AND_SPACE, SURE),
            (blanks, Some(1), "a 1\n#note\nb 2\n", HASH, SURE),
            (blanks, Some(1), "a 1\n# a note\n#go 2\n", HASH_AND_SPACE, SURE),
            (blanks, Some(1), "a 1\n# 5\nb 2\n", None, SURE),
            (blanks, Some(1), "1 2\n#5 6\n3 4\n", HASH, SURE),
            (blanks, None, "a 1\n# a note here\nb 2\nc 3\n", None, !SURE),
            (comma, Some(1), "a,1\n# a note\nb,2\n", HASH_AND_SPACE, SURE),
            (comma, Some(1), "a,1\n#ff0000,n/a\nb,2\n", None, SURE),
            (comma, None, "a,1\n# a note\nb,2\n", None, !SURE),
            (comma, None, "a,1\n#go,2\n# of them,3\n", None, SURE),
        ];
        for (separator, weight, text, prefix, is_sure) in cases {
            let columns = Columns::new(weight.map(Place::Field), Vec::new(), None);
            let weight = weight.map(|index| Column((index + 1).to_string()));
            let options = ReadOptions { weight, ..ReadOptions::new(InputKind::Table) };
            let verdict = find(&rows_of(text, separator), &columns, &options);
            assert_eq!((verdict.answer, verdict.doubt.is_none()), (prefix, is_sure), "{text:?}");
        }
    }
}
