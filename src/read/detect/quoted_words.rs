//! Warns when splitting rows at spaces has cut the quoted fields of a table into pieces.
//!
//! Unless the user says that the input is a table, columns separated by spaces are split as awk
//! splits them, ignoring quotes. That suits logs, but not a table with rows such as
//! `"Unit 7 East" 1`. `separator` calls [`check`] on the rows that it has chosen. The check never
//! changes how they are read.

use super::head::{Head, HeadRow, Rows};
use super::options::{InputKind, Quotes, ReadOptions};
use super::separator_fit::SeparatorFit;
use super::verdict::Doubt;
use crate::read::framing::Dialect;
use crate::read::syntax::{Problem, QUOTE, Quoting, Separator, number};

/// Returns a doubt if the rows `bare`, which were split without regard to quotes, form a regular
/// table when quotes are respected, and the requested columns then have different values.
pub fn check(head: Head<'_>, bare: &Rows<'_>, options: &ReadOptions) -> Option<Doubt> {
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
