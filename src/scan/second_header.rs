//! Checks that a header among the records declares the same columns as the input's own header.
//!
//! Such a header appears when files are joined with `cat`. Its lines are left out of the sample, so
//! the records below it must have the columns that the first header names. The stitching step shows
//! every comment line to a [`SecondHeaderCheck`].

use std::sync::Arc;

use crate::columns::Header;
use crate::framing::LineRule;

/// Compares each run of lines that declare columns with those of the first header, in order.
pub struct SecondHeaderCheck {
    header: Option<Arc<Header>>,
    /// The first header's lines that declare columns. They are listed when they are first needed.
    expected: Option<Vec<Vec<u8>>>,
    /// The number of lines of `expected` that the current run has matched. This is `None` at the
    /// start, because a scan of a live pipe may begin in the middle of a header.
    matched: Option<usize>,
}

impl SecondHeaderCheck {
    pub fn new(header: Option<Arc<Header>>) -> Self {
        Self { header, expected: None, matched: None }
    }

    /// Takes the next comment line, and returns false if it shows that the columns differ.
    pub fn accepts(&mut self, rule: &dyn LineRule, comment: &[u8]) -> bool {
        if !rule.names_columns(comment) {
            // Another header line, such as `@data`, ends the run. The run must be complete by then.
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
