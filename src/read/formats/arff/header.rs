//! Reads the declarations of columns in an ARFF header.
//!
//! The column reader takes the names and default values from here. Detection and `--merge` compare
//! the [`declarations`] of two headers, to decide whether their rows can share one header.

use std::borrow::Cow;

use super::tokens::{split_comment, token, unquoted};
use crate::read::formats::text::lines;
use crate::read::syntax::starts_with_ignoring_case;

pub const ATTRIBUTE: &str = "@attribute";
/// The keyword that ends the list of attributes inside a relational attribute, which is an ARFF
/// column whose values are nested tables.
pub const END: &str = "@end";

/// The declaration on an `@attribute` line.
#[derive(Debug)]
pub struct Attribute {
    pub name: Vec<u8>,
    values: AttributeType,
    /// The nesting level: 0 for a column of the file, and one more for each enclosing `relational`
    /// attribute (a column whose values are nested tables).
    depth: usize,
}

/// The values that an attribute can have.
#[derive(Debug)]
enum AttributeType {
    /// One of the listed labels, as in `{red, green}`.
    Nominal(Vec<Vec<u8>>),
    /// A type such as `numeric` or `date`, in lower case, and its argument, such as a date format.
    Named(Vec<u8>, Vec<u8>),
}

impl Attribute {
    /// Parses the text that follows the keyword `@attribute`.
    fn parse(text: &[u8], depth: usize) -> Self {
        let (name, rest) = token(text, b" \t{");
        let values = match rest.trim_ascii() {
            [b'{', list @ ..] => AttributeType::Nominal(labels(list)),
            rest => {
                let (word, argument) = token(rest, b" \t");
                let word = match &word.to_ascii_lowercase()[..] {
                    b"real" | b"integer" => b"numeric".into(),
                    word => word.into(),
                };
                AttributeType::Named(word, unquoted(argument.trim_ascii()).collect())
            }
        };
        Self { name: unquoted(name).collect(), values, depth }
    }

    /// Returns true if each value of this attribute is a whole table, written as one quoted string.
    fn is_relational(&self) -> bool {
        matches!(&self.values, AttributeType::Named(word, _) if word == b"relational")
    }

    /// Returns true if this attribute is a top-level column of the file, and not a column of a
    /// nested table.
    pub fn is_column(&self) -> bool {
        self.depth == 0
    }

    /// Returns the first of the attribute's labels, if it is declared with a list of them.
    pub fn first_label(&self) -> Option<&[u8]> {
        match &self.values {
            AttributeType::Nominal(labels) => Some(&labels[0]),
            AttributeType::Named(..) => None,
        }
    }

    /// Returns the declaration in a standard spelling, such as `colour {red,green}`. A nested
    /// attribute starts with a `>` for each level.
    fn describe(&self) -> Vec<u8> {
        // Escape the commas inside a label, so that the single label `'a,b'` is not described in
        // the same way as the two labels `a` and `b`.
        let escaped = |label: &Vec<u8>| {
            label.split(|&byte| byte == b',').collect::<Vec<_>>().join(&b"\\,"[..])
        };
        let values = match &self.values {
            AttributeType::Nominal(labels) => {
                let list = labels.iter().map(escaped).collect::<Vec<_>>().join(&b',');
                [b"{", &list[..], b"}"].concat()
            }
            AttributeType::Named(word, argument) => [&word[..], argument].join(&b' '),
        };
        [&b">".repeat(self.depth)[..], &self.name, b" ", values.trim_ascii_end()].concat()
    }
}

/// Returns the allowed values (labels) of an attribute that is declared like `{red, green}`, given
/// the text after the `{`. There is always at least one label, which may be empty.
fn labels(mut list: &[u8]) -> Vec<Vec<u8>> {
    let mut labels = Vec::new();
    loop {
        let (label, rest) = token(list, b",}");
        labels.push(unquoted(label).collect());
        let [b',', rest @ ..] = rest else { return labels };
        list = rest;
    }
}

/// Returns the header's statements without their comments. A statement starts with `@`, and may
/// continue on later lines, as a long list of labels does.
fn statements(header: &[u8]) -> impl Iterator<Item = Cow<'_, [u8]>> {
    let mut lines = lines(header).map(|line| split_comment(line).0.trim_ascii()).peekable();
    std::iter::from_fn(move || {
        let mut statement = Cow::from(lines.next()?);
        while let Some(line) = lines.next_if(|line| !line.starts_with(b"@")) {
            statement.to_mut().extend(b" ".iter().chain(line));
        }
        Some(statement)
    })
}

/// Returns every attribute that the header declares, in order, including those that are nested in a
/// relational attribute. They are parsed one at a time, because there can be millions of them.
pub fn attributes(header: &[u8]) -> impl Iterator<Item = Attribute> {
    let mut depth = 0_usize;
    statements(header).filter_map(move |statement| {
        if starts_with_ignoring_case(&statement, END) {
            depth = depth.saturating_sub(1);
        }
        starts_with_ignoring_case(&statement, ATTRIBUTE).then(|| {
            let attribute = Attribute::parse(&statement[ATTRIBUTE.len()..], depth);
            depth += usize::from(attribute.is_relational());
            attribute
        })
    })
}

/// Returns the name and type of every attribute, in a standard spelling so that equivalent
/// declarations compare equal. The labels in a list such as `{red,green}` keep their order, because
/// the first label is the default for a sparse row that omits the attribute.
pub fn declarations(header: &[u8]) -> Vec<Vec<u8>> {
    attributes(header).map(|attribute| attribute.describe()).collect()
}
