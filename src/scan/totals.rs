//! Recognises a row of totals by its label.
//!
//! The read loop checks the last record of each chunk of a table with [`is_labelled_total`]. If the
//! last record of the whole input has such a label, it can still be sampled, but the user gets a
//! warning about it.

use crate::framing::Row;

/// The number of fields at the start of a row that are searched for a label such as `Total`.
pub const TOTAL_LABEL_FIELDS: usize = 4;

/// The most words that a label such as `Grand total` may have. Longer text is taken to be a
/// sentence that merely mentions a total.
const MAX_LABEL_WORDS: usize = 3;

/// Returns whether the first non-empty field of `row` is a label such as `Total` or `Sum:`.
pub fn is_labelled_total(row: Row<'_>) -> bool {
    let is_empty = |value: &[u8]| value.trim_ascii().is_empty();
    let Some(value) = row.values().find(|value| !is_empty(value)) else { return false };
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
        [first, ..] => is_total(first) && row.values().any(|value| is_empty(&value)),
        [] => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::framing::Dialect;
    use crate::syntax::Separator;

    #[test]
    fn labels_of_totals_are_told_from_names() {
        let cases = [
            ("the word alone", "Total,12\n", true),
            ("a sum with a colon, after an empty field", ",SUM:,12\n", true),
            ("a label that ends with the word", "Transactions Total,,12\n", true),
            ("a grand total", "Grand total,12\n", true),
            ("a label that starts with the word", "Total amount due:,,12\n", true),
            ("a film in a full row", "Total Recall,1990,113\n", false),
            ("a band", "Sum 41,,1996\n", false),
            ("a sentence", "I paid five in total,pos\n", false),
            ("the name of a metric", "requests_total,12\n", false),
            ("the word in a later field", "tea,Total,12\n", false),
        ];
        let dialect = Dialect::csv(Separator::COMMA);
        let is_wrong = |&(_, text, expected): &(&str, &str, bool)| {
            let (text, mut ends) = (text.as_bytes(), Vec::new());
            let row = Row::split(text, 0..text.len(), &dialect, TOTAL_LABEL_FIELDS, &mut ends);
            is_labelled_total(row) != expected
        };
        let wrong: Vec<_> = cases.into_iter().filter(is_wrong).collect();
        assert!(wrong.is_empty(), "these cases failed: {wrong:#?}");
    }
}
