//! Decides whether the `#` lines among a table's records are comments.
//!
//! `chain` calls [`find`] last, and stores the comment prefix that it returns in the dialect. A `#`
//! line that looks like a comment is skipped only if it would get in the way of reading a weight or
//! another requested column. Otherwise it remains a record, and the user gets a warning.

use super::head::{HeadRow, table_rows, usual_width};
use super::options::{BadRecords, ReadOptions};
use super::top::Top;
use super::verdict::{Verdict, rules};
use crate::read::columns::{ColumnSource, Columns, Scratch};
use crate::read::framing::Row;
use crate::read::syntax::{Prefix, Problem, number};

const HASH: Option<Prefix> = Prefix::new(b"#");
const HASH_AND_SPACE: Option<Prefix> = Prefix::new(b"# ");

rules! {
    /// The rules that decide whether a `#` line among the records looks like a comment, in the
    /// order in which they are tried. A line is *unreadable* if a requested column, such as the
    /// weight, cannot be read from it.
    enum CommentRule {
        /// A number follows the `#`, and other rows start with a number. The line is a record that
        /// has been commented out, such as `#5 6`.
        CommentedOutRecord,
        /// The table is separated by spaces, and the `#` is attached to a word, as in `#go 2`. The
        /// line is a comment only if a requested column cannot be read from it.
        HashtagInWords,
        /// The table is separated by spaces, and the `#` stands alone, as in `# a note`. The line
        /// is a comment if a requested column cannot be read from it, or if it has a different
        /// number of words from the other rows.
        MarkerInWords,
        /// The table has a delimiter such as a comma, and the `#` is part of the first cell. The
        /// line is a comment only if it is a single cell while the table has several columns. So
        /// `#todo` is a comment, and `#ff0000,3` is a record.
        HashtagInTable,
        /// The table has a delimiter such as a comma, and the `#` stands alone, as in `# a note`.
        /// The line is a comment if it has a different number of cells from the other rows.
        MarkerInTable,
    }
}

/// What a `#` line is compared with: the other records, and the columns that the user asked for.
struct RecordTraits<'c> {
    width: usize,
    /// True if some row that does not start with `#` starts with a number.
    is_numbered: bool,
    columns: &'c Columns,
}

impl<'c> RecordTraits<'c> {
    fn of(records: &[HeadRow<'_>], columns: &'c Columns) -> Self {
        let is_numbered =
            records.iter().any(|row| !row.starts_with_hash() && has_number_at(row, 0));
        Self { width: usual_width(&table_rows(records)), is_numbered, columns }
    }

    /// Returns the deciding rule, and whether `row`, which starts with `#`, looks like a comment.
    fn decide(&self, row: &HeadRow<'_>) -> (CommentRule, bool) {
        use CommentRule::*;
        if self.is_numbered && has_number_at(row, 1) {
            return (CommentedOutRecord, true);
        }
        match (row.is_blank_separated(), row.hash_is_in_cell()) {
            (true, true) => (HashtagInWords, self.is_unreadable(row)),
            (true, false) => (MarkerInWords, self.is_unreadable(row) || row.width != self.width),
            (false, true) => (HashtagInTable, row.width == 1 && self.width > 1),
            (false, false) => (MarkerInTable, row.width != self.width),
        }
    }

    fn is_unreadable(&self, row: &HeadRow<'_>) -> bool {
        let mut ends = Vec::new();
        let row = Row::split(row.bytes, 0..row.bytes.len(), &row.dialect, usize::MAX, &mut ends);
        self.columns.any() && self.columns.read(&row, &mut Scratch::default()).is_err()
    }
}

/// Whether the first cell of `row` is a number from byte `offset` on.
fn has_number_at(row: &HeadRow<'_>, offset: usize) -> bool {
    row.first_cell().get(offset..).is_some_and(number::is_number)
}

/// Returns the prefix that marks comments among the records, or `None` if no lines are to be
/// skipped.
pub fn find(top: &Top<'_>, columns: &Columns, options: &ReadOptions) -> Verdict<Option<Prefix>> {
    let records = &top.records;
    let may_guess =
        options.framing().is_table() && options.comment.is_none() && options.skip.is_none();
    // A log that declares its fields has more directives further down, such as Zeek's `#close`.
    if may_guess && columns.splits_rows() && top.declares_fields() {
        return Verdict::sure(HASH);
    }
    let Some(first) = records.first().filter(|_| may_guess) else {
        return Verdict::sure(options.comment);
    };
    let traits = RecordTraits::of(records, columns);
    let weighs_words = first.is_blank_separated() && options.weight.is_some();
    let hash_rows = records.iter().filter(|row| row.bytes.starts_with(b"#"));
    let (comments, tags): (Vec<&HeadRow<'_>>, _) = hash_rows.partition(|row| traits.decide(row).1);

    // --skip-bad already skips unreadable lines, but counts them when it numbers the records.
    // Treating them as comments would renumber the records, and so change seeded samples.
    let skips_bad = options.bad_records == BadRecords::Skip;
    let is_needed =
        !skips_bad && (weighs_words || comments.iter().any(|row| traits.is_unreadable(row)));
    let fits = |prefix: &Prefix| {
        let has_it = |row: &&HeadRow<'_>| row.bytes.starts_with(prefix.bytes());
        comments.iter().all(has_it) && !tags.iter().any(has_it)
    };
    // Try the comment prefix `# ` before `#`, so that later rows such as `#go,3` remain records. If
    // the first column is the weight, no valid record starts with `#`, so plain `#` is safe.
    let narrow = HASH_AND_SPACE.filter(|_| columns.weight != Some(ColumnSource::Field(0)));
    let prefix = [narrow, HASH].into_iter().flatten().find(fits).filter(|_| is_needed);
    let sampled = comments.iter().find(|row| prefix.is_none() && !traits.is_unreadable(row));
    Verdict { answer: prefix, doubt: sampled.map(|row| row.doubt(Problem::Comment)) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::columns::Column;
    use crate::read::detect::cases::check_rules;
    use crate::read::detect::head::rows_of;
    use crate::read::detect::options::InputKind;
    use crate::read::syntax::Separator;

    #[test]
    fn each_rule_decides_its_examples() {
        use CommentRule::*;
        const SURE: bool = true;
        let (blanks, comma) = (Separator::Blanks, Separator::COMMA);
        // The input of each example is a separator, the index of the weight column and the text.
        // The example's rule is the one that is expected to classify the first `#` line of that
        // text.
        #[rustfmt::skip]
        let examples = [
            (CommentedOutRecord, "two numbers",
                (blanks, Some(1), "1 2\n#5 6\n3 4\n"), (HASH, SURE)),
            (HashtagInWords, "no weight", (blanks, Some(1), "a 1\n#note\nb 2\n"), (HASH, SURE)),
            (MarkerInWords, "a word as the weight",
                (blanks, Some(1), "a 1\n# a note\nb 2\n"), (HASH_AND_SPACE, SURE)),
            (MarkerInWords, "a number as the weight, but too many words",
                (blanks, Some(1), "a 1\n# 5 more follow\nb 2\nc 3\n"), (HASH_AND_SPACE, SURE)),
            (MarkerInWords, "a comment beside a hashtag record",
                (blanks, Some(1), "a 1\n# a note\n#go 2\n"), (HASH_AND_SPACE, SURE)),
            (MarkerInWords, "a count for the word #",
                (blanks, Some(1), "a 1\n# 5\nb 2\n"), (None, SURE)),
            (MarkerInWords, "no column is read",
                (blanks, None, "a 1\n# a note here\nb 2\nc 3\n"), (None, !SURE)),
            (HashtagInTable, "a colour code with a bad weight",
                (comma, Some(1), "a,1\n#ff0000,n/a\nb,2\n"), (None, SURE)),
            (HashtagInTable, "rows of the table's width",
                (comma, None, "a,1\n#go,2\n# of them,3\n"), (None, SURE)),
            (MarkerInTable, "no weight",
                (comma, Some(1), "a,1\n# a note\nb,2\n"), (HASH_AND_SPACE, SURE)),
            (MarkerInTable, "no column is read",
                (comma, None, "a,1\n# a note\nb,2\n"), (None, !SURE)),
        ];
        check_rules(&examples, |&(separator, weight, text)| {
            let columns = Columns::new(weight.map(ColumnSource::Field), Vec::new(), None);
            let weight = weight.map(|index| Column((index + 1).to_string()));
            let options = ReadOptions { weight, ..ReadOptions::new(InputKind::Table) };
            let rows = rows_of(text, separator);
            let top = Top { records: rows.clone(), ..Top::default() };
            let verdict = find(&top, &columns, &options);
            let line = rows.iter().find(|row| row.starts_with_hash());
            let rule = line.map(|row| RecordTraits::of(&rows, &columns).decide(row).0);
            (rule, (verdict.answer, verdict.doubt.is_none()))
        });
    }
}
