//! Checks that a header among the records declares the same columns as the input's own header.
//!
//! Such a header appears when files are joined with `cat`. Its lines are left out of the sample, so
//! the records after it must have the columns that the first header names. The scanners classify
//! those lines as comments, and the read loop passes every comment to a [`SecondHeaderCheck`].

use std::sync::Arc;

use crate::read::columns::Header;
use crate::read::framing::LineRule;

/// Compares a header that appears among the records with the input's first header. The lines that
/// declare columns, such as `@attribute` in ARFF, must be the same and in the same order.
pub struct SecondHeaderCheck {
    header: Option<Arc<Header>>,
    /// The lines of the input's first header that declare columns. This is `None` until they are
    /// first needed.
    expected: Option<Vec<Vec<u8>>>,
    /// How many lines of `expected` the repeated header has matched so far. This is `None` at the
    /// start, because a slow pipe is scanned in pieces, and a piece may begin in the middle of a
    /// header.
    matched: Option<usize>,
}

impl SecondHeaderCheck {
    pub fn new(header: Option<Arc<Header>>) -> Self {
        Self { header, expected: None, matched: None }
    }

    /// Checks the next comment line from among the records. Returns false if the line shows that a
    /// repeated header declares different columns from the first header. `rule` is `None` for a
    /// table.
    pub fn accepts(&mut self, rule: Option<&dyn LineRule>, comment: &[u8]) -> bool {
        let Some(rule) = rule else {
            return !self.header.as_ref().is_some_and(|header| header.is_contradicted_by(comment));
        };
        if !rule.names_columns(comment) {
            // A header line that declares no column, such as `@data` in ARFF, ends the list of
            // declarations. By then the repeated header must have matched all the expected lines,
            // or none. Ordinary comments are ignored.
            let count = self.expected.as_ref().map_or(0, Vec::len);
            return rule.is_routine(comment)
                || self.matched.replace(0).is_none_or(|matched| matched == 0 || matched == count);
        }
        let expected = self.expected.get_or_insert_with(|| {
            let lines = self.header.iter().flat_map(|header| header.other_lines());
            let declaring = lines.filter(|line| rule.names_columns(line));
            declaring.map(|line| line.trim_ascii().into()).collect()
        });
        let comment = comment.trim_ascii();
        let place = match self.matched {
            Some(matched) => matched.checked_rem(expected.len()),
            None => expected.iter().position(|line| line == comment),
        };
        self.matched = place.map(|place| place + 1);
        place.is_some_and(|place| expected[place] == comment)
    }
}
