//! A column as the user names it, and how that name is matched against the names in a header.

use std::borrow::Cow;
use std::fmt;

use encoding_rs::WINDOWS_1252;

use crate::message::quoted;
use crate::syntax::{KnownColumns, Problem};

/// Where a column's value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// By its index, which in a table counts from zero.
    Field(usize),
    /// The name of the record's input, as it was given.
    File,
    /// The length of the record as it is printed.
    Bytes,
}

impl Place {
    pub fn field(self) -> Option<usize> {
        if let Self::Field(index) = self { Some(index) } else { None }
    }
}

/// A column as the user gave it: a number from 1, or a name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column(pub String);

/// The cells of a row that may be a header.
pub trait Names: Iterator<Item: AsRef<[u8]>> + Clone {}

impl<I: Iterator<Item: AsRef<[u8]>> + Clone> Names for I {}

impl Column {
    pub fn number(&self) -> Option<usize> {
        if self.0.bytes().all(|byte| byte.is_ascii_digit()) { self.0.parse().ok() } else { None }
    }

    /// The computed column of this name. A real column of the same name comes first.
    pub fn computed(&self) -> Option<Place> {
        match self.0.as_str() {
            "@file" => Some(Place::File),
            "@bytes" => Some(Place::Bytes),
            _ => None,
        }
    }

    /// Whether this is a name, given that the first row has these cells. A number past the last
    /// column is a name if a cell has it.
    pub fn is_name(&self, cells: impl Names) -> bool {
        self.number()
            .is_none_or(|number| cells.clone().nth(number - 1).is_none() && self.is_among(cells))
    }

    pub fn is_among(&self, names: impl Names) -> bool {
        !self.matches(names).is_empty()
    }

    /// The column's index under a header with these names.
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

    /// The error for a column that a format or a pattern lacks. `known` says what columns it has.
    pub fn unknown(&self, known: String) -> Problem {
        Problem::NoSuchColumn { column: self.to_string(), known: KnownColumns::Described(known) }
    }

    /// The first two exact matches, or failing those the first two loose ones.
    fn matches(&self, names: impl Names) -> Vec<usize> {
        let those = |test: &dyn Fn(&str) -> bool| -> Vec<usize> {
            let found = names.clone().enumerate().filter(|(_, name)| test(&decode(name.as_ref())));
            found.map(|(index, _)| index).take(2).collect()
        };
        let exact = those(&|name| name == self.0);
        let folded = fold(&self.0);
        if exact.is_empty() { those(&|name| fold(name) == folded) } else { exact }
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

/// The first names, for a message.
pub fn list_names(mut names: impl Iterator<Item: AsRef<[u8]>>) -> String {
    let mut list: Vec<_> = names.by_ref().take(30).map(|name| quoted(name.as_ref())).collect();
    list.extend(names.next().map(|_| "...".into()));
    list.join(", ")
}

pub(super) fn decode(name: &[u8]) -> Cow<'_, str> {
    str::from_utf8(name)
        .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(name).0, Cow::from)
}

pub(super) fn fold(name: &str) -> String {
    name.trim().to_lowercase()
}
