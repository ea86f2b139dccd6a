//! A column as the user names it, and how that name is matched against the names in a header.
//!
//! Flags such as `-w` and `-g` give a [`Column`]. `detect` looks it up in each input, and the
//! result is a [`ColumnSource`], which says where to read the value in each record.

use std::borrow::Cow;
use std::fmt;

use encoding_rs::WINDOWS_1252;

use super::computed::Computation;
use crate::message::quoted;
use crate::read::syntax::{KnownColumns, Problem};

const FILE: &str = "@file";

/// The source of a column's value: a field of the record, or a fact about the record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnSource {
    /// The field with this index. A table's fields count from zero, and for other formats the
    /// [`FieldReader`](super::FieldReader) assigns the index.
    Field(usize),
    /// The column `@file`: the name of the record's input, as the user gave it.
    File,
    /// A computed column. The index is that of the field `COL` in `COL@NAME`, and is `None` for
    /// `@NAME`.
    Computed(Computation, Option<usize>),
}

impl ColumnSource {
    /// Returns the index of the field that the column is read or computed from, if there is one.
    pub fn field(self) -> Option<usize> {
        match self {
            Self::Field(index) => Some(index),
            Self::File => None,
            Self::Computed(_, field) => field,
        }
    }

    /// Returns whether the column's numbers are spelt out in the record, and so may have a unit or
    /// a decimal comma. Those of `@bytes` are not.
    pub fn is_written(self) -> bool {
        matches!(self, Self::Field(_) | Self::Computed(Computation::Abs, _))
    }

    /// Returns the index of the field, or `None` for any computed column, even `COL@NAME`.
    pub fn plain_field(self) -> Option<usize> {
        if let Self::Field(index) = self { Some(index) } else { None }
    }
}

/// A column as the user gave it: a number counting from 1, a name, or a computed column.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column(pub String);

/// An iterator over the cells of a row that is, or may be, a header.
pub trait Names: Iterator<Item: AsRef<[u8]>> + Clone {}

impl<I: Iterator<Item: AsRef<[u8]>> + Clone> Names for I {}

impl Column {
    pub fn number(&self) -> Option<usize> {
        if self.0.bytes().all(|byte| byte.is_ascii_digit()) { self.0.parse().ok() } else { None }
    }

    /// Splits a name such as `msg@shape` into the column `msg` and the computation. `@shape` has no
    /// such column. Returns `None` for an ordinary name, and for `@file`.
    pub fn computation(&self) -> Option<(Option<Self>, Computation)> {
        let (base, name) = self.0.rsplit_once('@')?;
        let computation = Computation::ALL.into_iter().find(|known| known.name() == name)?;
        Some(((!base.is_empty()).then(|| Self(base.into())), computation))
    }

    pub fn is_computed(&self) -> bool {
        self.0 == FILE || self.computation().is_some()
    }

    /// Returns the column that the input must have for this one to be read: `msg` for both `msg`
    /// and `msg@shape`, and none for `@shape`.
    pub fn stored(&self) -> Option<Self> {
        match self.computation() {
            Some((base, _)) => base,
            None => (self.0 != FILE).then(|| self.clone()),
        }
    }

    /// Looks the column up with `find`, which returns a field's index. A real column wins over a
    /// computed one of the same name.
    pub fn resolve(
        &self,
        mut find: impl FnMut(&Self) -> Result<usize, Problem>,
    ) -> Result<ColumnSource, Problem> {
        find(self).map(ColumnSource::Field).or_else(|problem| match self.computation() {
            Some((base, how)) => {
                Ok(ColumnSource::Computed(how, base.as_ref().map(find).transpose()?))
            }
            None if self.is_computed() => Ok(ColumnSource::File),
            None => Err(problem),
        })
    }

    /// Returns true if the user identified this column by name and not by position. `cells` is the
    /// input's first row. A number such as `2020` counts as a name if the row has fewer than 2020
    /// columns and one of its cells is `2020`.
    pub fn is_name(&self, cells: impl Names) -> bool {
        self.number()
            .is_none_or(|number| cells.clone().nth(number - 1).is_none() && self.is_among(cells))
    }

    pub fn is_among(&self, names: impl Names) -> bool {
        !self.matches(names).is_empty()
    }

    /// Returns the index of this column, counting from zero, in a header with these names.
    pub fn find(&self, names: impl Names) -> Result<usize, Problem> {
        if let Some(number) = self.number()
            && names.clone().nth(number - 1).is_some()
        {
            return Ok(number - 1);
        }
        match self.matches(names.clone())[..] {
            [index] => Ok(index),
            [first, second, ..] => {
                Err(Problem::TwoColumns(first + 1, second + 1, self.to_string()))
            }
            [] => {
                let count = names.clone().count();
                let known = KnownColumns::InHeader { count, names: list_names(names) };
                Err(Problem::NoSuchColumn { column: self.to_string(), known })
            }
        }
    }

    /// Returns the error for a column that a format or a `--fields` pattern lacks. `known`
    /// describes the columns that do exist.
    pub fn unknown(&self, known: String) -> Problem {
        Problem::NoSuchColumn { column: self.to_string(), known: KnownColumns::Described(known) }
    }

    /// Returns the indices of the `names` that equal this column's name or, if there are none, of
    /// those that equal it ignoring case and surrounding white space. It returns at most two, which
    /// is enough to detect a duplicate.
    fn matches(&self, names: impl Names) -> Vec<usize> {
        let matching = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
            let found = names.clone().enumerate().filter(|(_, name)| test(&decode(name.as_ref())));
            found.map(|(index, _)| index).take(2).collect()
        };
        let exact = matching(&|name| name == self.0);
        let folded = fold(&self.0);
        if exact.is_empty() { matching(&|name| fold(name) == folded) } else { exact }
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.number() {
            Some(_) => f.write_str(&self.0),
            None => f.write_str(&quoted(self.0.as_bytes())),
        }
    }
}

/// Describes the column at `index` for a message, as in `column 2 (price)`.
pub fn column_label(index: usize, name: Option<impl fmt::Display>) -> String {
    format!("column {}{}", index + 1, name.map(|name| format!(" ({name})")).unwrap_or_default())
}

/// Returns the first 30 names, quoted and separated by commas, for a message.
pub fn list_names(mut names: impl Iterator<Item: AsRef<[u8]>>) -> String {
    let mut list: Vec<_> = names.by_ref().take(30).map(|name| quoted(name.as_ref())).collect();
    list.extend(names.next().map(|_| "...".into()));
    list.join(", ")
}

/// Decodes a column name as UTF-8, or as Windows-1252 if it is not valid UTF-8.
pub(super) fn decode(name: &[u8]) -> Cow<'_, str> {
    str::from_utf8(name)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(name).0, Cow::from)
}

/// Normalises a name so that comparisons ignore case and surrounding whitespace.
pub(super) fn fold(name: &str) -> String {
    name.trim().to_lowercase()
}
