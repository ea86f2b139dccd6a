//! Compares one cell with the cells under it.
//!
//! [`sample`] arranges a row and the rows under it by column. The rules in the rest of `likeness`
//! then count how many columns have a top cell that fits in, and how many have one that does not.

use std::collections::HashSet;

use crate::read::detect::cells::{Kind, has_common_name};
use crate::read::detect::head::{Cell, HeadRow};
use crate::read::detect::verdict::{RuleList, rules};
use crate::read::syntax::number;

/// The most columns that are compared, which bounds the work on a very wide table.
pub const MAX_COLUMNS: usize = 128;
/// A feature, such as a shared prefix, is typical of a column if more than this fraction of the
/// column's cells have it.
const MAJORITY: f64 = 0.5;
/// The fewest bytes that an identifier must have to be treated as a hash digest.
const MIN_HASH_LENGTH: usize = 16;
/// In a column of hash digests, more than this share of the cells have the same length.
const HASH_SHARE: f64 = 0.9;
/// How many leading bytes two cells must share to have the same prefix.
const PREFIX_LENGTH: usize = 5;
/// The fewest cells that a column must have before a top cell that breaks their pattern counts as
/// evidence of a header.
const MIN_REGULAR_CELLS: usize = 5;
/// In a column of categories, each distinct value occurs at least this often on average.
const MIN_CATEGORY_REPEATS: usize = 4;
/// How many leading bytes of a cell are used for its [`pattern`].
const PATTERN_LENGTH: usize = 40;

rules! {
    /// The ways in which a top cell can resemble the cells under it, which suggests a record.
    pub enum SimilarityRule {
        /// The same text occurs again in the column.
        Recurs,
        /// The top cell is a long identifier, such as a hash digest, and nearly all the cells under
        /// it have the same length as it does.
        SameLengthHash,
        /// The top cell is an identifier, and most cells under it have the same arrangement of
        /// capitals, digits and punctuation. For example, `ID-7` matches `QX-12`.
        SamePattern,
        /// Most cells in the column start with the same few bytes as the top cell, as file paths
        /// do.
        SamePrefix,
        /// The cell and most of the others contain spaces or non-ASCII characters, as free text
        /// does.
        Phrases,
    }
}

rules! {
    /// The ways in which a top cell can differ from a regular column, which suggests a header.
    pub enum ContrastRule {
        /// The column repeats a few categories, and the top cell is not one of them.
        NotACategory,
        /// All the cells under the top one have the same arrangement of capitals and digits, as
        /// `A1` and `B27` do, and the top cell has a different one.
        OtherPattern,
    }
}

/// One cell of the row that may be a header, and the cells under it.
pub struct SampledColumn<'a> {
    pub top: Cell<'a>,
    pub top_kind: Kind,
    /// The cells under `top`, without the missing ones.
    pub below: Vec<Cell<'a>>,
    /// True if `top` is quoted and the cell directly under it is an unquoted number. It is false if
    /// `top` contains a comma, because that cell would need quotes even in a record.
    pub only_top_is_quoted: bool,
    /// The kind of most cells in `below`, or `top_kind` if the row has no rows under it.
    pub kind: Kind,
}

/// Pairs each cell of `row`, up to [`MAX_COLUMNS`], with the cells under it.
pub fn sample<'a>(row: &HeadRow<'a>, below: &[HeadRow<'a>]) -> Vec<SampledColumn<'a>> {
    let mut cells_below = vec![Vec::new(); row.width.min(MAX_COLUMNS)];
    for other in below {
        for (cells, cell) in cells_below.iter_mut().zip(other.cells()) {
            cells.push((Kind::of(&cell), cell));
        }
    }
    let to_column = |(top, mut cells): (Cell<'a>, Vec<(Kind, Cell<'a>)>)| {
        let top_kind = Kind::of(&top);
        cells.retain(|(kind, _)| *kind != Kind::Missing);
        let kind = if below.is_empty() { top_kind } else { column_kind(&cells) };
        let below = cells.into_iter().map(|(_, cell)| cell).collect();
        SampledColumn { top, top_kind, below, only_top_is_quoted: false, kind }
    };
    let mut columns: Vec<_> = row.cells().zip(cells_below).map(to_column).collect();
    let pairs = row.fields().zip(below.first().into_iter().flat_map(HeadRow::fields));
    for (column, (top, next)) in columns.iter_mut().zip(pairs) {
        let is_bare_number =
            Kind::of(next) == Kind::Number && !next.trim_ascii().starts_with(b"\"");
        column.only_top_is_quoted =
            top.trim_ascii().starts_with(b"\"") && !top.contains(&b',') && is_bare_number;
    }
    columns
}

/// Returns `Text` if at least half of `cells` are text, and otherwise the commonest kind of value.
/// A tie goes to the kind that is listed first in [`Kind::VALUES`].
fn column_kind(cells: &[(Kind, Cell<'_>)]) -> Kind {
    let count = |wanted: Kind| cells.iter().filter(|(kind, _)| *kind == wanted).count();
    match Kind::VALUES.into_iter().rev().max_by_key(|&kind| count(kind)) {
        _ if cells.is_empty() => Kind::Missing,
        Some(commonest) if count(Kind::Text) * 2 < cells.len() => commonest,
        _ => Kind::Text,
    }
}

impl SampledColumn<'_> {
    /// Whether the top cell occurs again further down the column.
    pub fn top_recurs(&self) -> bool {
        self.below.contains(&self.top)
    }

    /// Whether the top cell's type marks it as a column name: text above typed values such as
    /// numbers or dates, or a date, boolean or link above numbers. A cell that occurs again in the
    /// column is never a name.
    pub fn top_is_name(&self) -> bool {
        let has_other_type = match self.top_kind {
            Kind::Text => self.kind.is_value(),
            Kind::Date | Kind::Boolean | Kind::Link => self.kind == Kind::Number,
            Kind::Missing | Kind::Number | Kind::Quantity => false,
        };
        has_other_type && !self.top_recurs()
    }

    /// Whether the top cell is a value of the same kind as the rest of the column.
    pub fn top_is_value(&self) -> bool {
        self.kind.is_value() && self.top_kind == self.kind
    }

    /// Whether the top cell could be data from a lab instrument. It could if it is a reading such
    /// as `<0.5`, or if nothing suggests that it is a column name.
    pub fn top_may_be_measurement(&self) -> bool {
        match &*self.top {
            [b'<' | b'>', bound @ ..] if number::is_number(bound) => true,
            top => !self.top_is_name() && !has_common_name(top),
        }
    }

    /// Whether the cells under the top one are exactly 0, 1, 2 and so on.
    pub fn counts_from_zero(&self) -> bool {
        self.below.iter().enumerate().all(|(index, cell)| **cell == *index.to_string().as_bytes())
    }

    /// Returns the way, if any, in which the top cell resembles the cells under it.
    pub fn similarity(&self) -> Option<SimilarityRule> {
        let top = &*self.top;
        let is_code = top.iter().any(u8::is_ascii_digit)
            || (top.len() > 1 && top.iter().all(u8::is_ascii_uppercase));
        let is_phrase = |cell: &[u8]| cell.contains(&b' ') || !cell.is_ascii();
        SimilarityRule::first(|rule| match rule {
            SimilarityRule::Recurs => self.top_recurs(),
            SimilarityRule::SameLengthHash => {
                is_code
                    && top.len() >= MIN_HASH_LENGTH
                    && self.share(|cell| cell.len() == top.len()) > HASH_SHARE
            }
            SimilarityRule::SamePattern => {
                is_code && self.share(|cell| pattern(cell) == pattern(top)) > MAJORITY
            }
            SimilarityRule::SamePrefix => top
                .get(..PREFIX_LENGTH)
                .is_some_and(|prefix| self.share(|cell| cell.starts_with(prefix)) > MAJORITY),
            SimilarityRule::Phrases => is_phrase(top) && self.share(is_phrase) > MAJORITY,
        })
    }

    /// Returns the way, if any, in which the top cell lacks something that the others all share.
    pub fn contrast(&self) -> Option<ContrastRule> {
        if self.below.len() < MIN_REGULAR_CELLS || self.top_recurs() {
            return None;
        }
        ContrastRule::first(|rule| match rule {
            ContrastRule::NotACategory => {
                let distinct: HashSet<_> = self.below.iter().collect();
                distinct.len() * MIN_CATEGORY_REPEATS <= self.below.len()
            }
            ContrastRule::OtherPattern => {
                let usual = pattern(&self.below[0]);
                usual != pattern(&self.top) && self.below.iter().all(|cell| pattern(cell) == usual)
            }
        })
    }

    /// Returns the fraction of the cells under the top one that pass `test`, or 0 if there are
    /// none.
    pub fn share(&self, test: impl Fn(&[u8]) -> bool) -> f64 {
        self.below.iter().filter(|cell| test(cell)).count() as f64 / self.below.len().max(1) as f64
    }
}

/// Returns `cell` with each run of digits replaced by `9` and each capital by `A`, so that `ID-7`
/// and `QX-12` have the same pattern.
fn pattern(cell: &[u8]) -> Vec<u8> {
    let class = |byte: &u8| match byte {
        b'0'..=b'9' => b'9',
        b'A'..=b'Z' => b'A',
        _ => *byte,
    };
    let mut pattern: Vec<_> = cell.iter().take(PATTERN_LENGTH).map(class).collect();
    pattern.dedup_by(|next, before| *next == b'9' && *before == b'9');
    pattern
}
