//! Recognises a row of totals by its label.
//!
//! A total is a record like any other, but as a weight it equals all the others together, so the
//! user gets a note about it. `chain` checks the first record of a table, and the read loop checks
//! the last.

use super::top::Top;
use super::verdict::Doubt;
use crate::read::framing::{Dialect, row};
use crate::read::syntax::{Problem, number};

/// The number of fields at the start of a row that are searched for a label such as `Total`.
const LABEL_FIELDS: usize = 4;

/// The most words that a label such as `Grand total` may have. Longer text is taken to be a
/// sentence that merely mentions a total.
const MAX_LABEL_WORDS: usize = 3;

/// Returns a doubt if a table with no header starts with a total, as the output of `ls -l` does,
/// and that of `du -c | sort -rn`.
pub fn check_first(top: &Top<'_>) -> Option<Doubt> {
    let [first, _, ..] = &top.records[..] else { return None };
    let is_first_total = top.names.is_none()
        && first.dialect.framing.is_table()
        && is_total(first.bytes, first.dialect);
    is_first_total.then(|| first.doubt(Problem::FirstTotal))
}

/// Returns whether `record` is labelled as a total.
pub fn is_total(record: &[u8], dialect: Dialect) -> bool {
    starts_with_label(record, dialect) || is_numbers_then_total(record)
}

/// Returns whether `record` has only numbers and then the word `total`, as `wc` and `du -c` print.
fn is_numbers_then_total(record: &[u8]) -> bool {
    let Some(numbers) = record.trim_ascii().strip_suffix(b"total") else { return false };
    let mut words = numbers.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
    numbers.last().is_some_and(u8::is_ascii_whitespace) && words.all(|word| !number::is_word(word))
}

/// Returns whether the first non-empty field of `record` is a label such as `Total` or `Sum:`.
fn starts_with_label(record: &[u8], dialect: Dialect) -> bool {
    let values = || row::values(record, dialect).take(LABEL_FIELDS);
    let is_empty = |value: &[u8]| value.trim_ascii().is_empty();
    let Some(value) = values().find(|value| !is_empty(value)) else { return false };
    let label = value.trim_ascii();
    let label = label.strip_suffix(b":").unwrap_or(label);
    let words = label.split(|&byte| byte == b' ').filter(|word| !word.is_empty());
    let words: Vec<_> = words.take(MAX_LABEL_WORDS + 1).collect();
    let is_total =
        |word: &[u8]| word.eq_ignore_ascii_case(b"total") || word.eq_ignore_ascii_case(b"totals");
    match words[..] {
        _ if words.len() > MAX_LABEL_WORDS => false,
        [.., last] if is_total(last) => true,
        [only] => only.eq_ignore_ascii_case(b"sum"),
        // A label such as `Total sales` starts with "total", but so does ordinary data such as the
        // film title `Total Recall`. The row counts as totals only if it also has an empty field,
        // as such a row does in the columns that cannot be added up.
        [first, ..] => is_total(first) && values().any(|value| is_empty(&value)),
        [] => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::syntax::Separator;

    #[test]
    fn labels_of_totals_are_told_from_names() {
        let cases = [
            ("the word alone", "Total,12\n", true),
            ("a sum with a colon, after an empty field", ",SUM:,12\n", true),
            ("a label that ends with the word", "Transactions Total,,12\n", true),
            ("a grand total", "Grand total,12\n", true),
            ("a label that starts with the word", "Total amount due:,,12\n", true),
            ("wc", "  12  80 512 total\n", true),
            ("du -ch", "1.5G\ttotal\n", true),
            ("a file that is named so", "12\t./total\n", false),
            ("a log line", "10:00:01 sent 5 total\n", false),
            ("a film in a full row", "Total Recall,1990,113\n", false),
            ("a band", "Sum 41,,1996\n", false),
            ("a sentence", "I paid five in total,pos\n", false),
            ("the name of a metric", "requests_total,12\n", false),
            ("the word in a later field", "tea,Total,12\n", false),
        ];
        let dialect = Dialect::csv(Separator::COMMA);
        let is_wrong = |&(_, text, expected): &(&str, &str, bool)| {
            is_total(text.as_bytes(), dialect) != expected
        };
        let wrong: Vec<_> = cases.into_iter().filter(is_wrong).collect();
        assert!(wrong.is_empty(), "these cases failed: {wrong:#?}");
    }
}
