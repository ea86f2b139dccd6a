//! The logfmt format, in which a line has pairs such as `level=info msg="a b"`, and their keys are
//! the columns.
//!
//! Many programs put a timestamp or a sentence beside the pairs, so other words are ignored.

use std::iter;

use super::added::FieldSyntax;
use super::definition::{OneLine, Resemblance, Syntax, lines};
use super::json;
use crate::message::quoted;
use crate::read::columns::{Absence, Column, Example, FieldReader, Reason, Values, list_names};
use crate::read::framing::row::string_length;
use crate::read::syntax::{Escape, Problem, QUOTE, Quoting, unescape};

pub const SYNTAX: Syntax = Syntax {
    resemblance,
    is_lines_with_columns: true,
    columns: |_| Ok(Box::new(Keys::default())),
    fields: FieldSyntax {
        escape: json::escape,
        add: |record, field, out| {
            out.extend([record, format!(" {}={}", field.name, field.value).as_bytes()].concat());
        },
        has_field: |record, name| pairs(record).any(|(key, _)| name.is(key)),
        ..FieldSyntax::USUAL
    },
    ..Syntax::bare(&OneLine {
        name: "logfmt",
        is_comment: |_| false,
        comment_marker: None,
        names_prefixes: &[],
        is_directive: None,
    })
};

/// The head looks like logfmt if most of its lines have a pair. That is only plausible if the first
/// line has none, because it may be the header of a table that has pairs in a cell.
fn resemblance(head: &[u8]) -> Resemblance {
    const LINES_EXAMINED: usize = 100;
    // In `a=1,b=2`, the pairs are not separated by blanks, and the first value would hold them all.
    let is_whole = |value: &[u8]| value.starts_with(&[QUOTE]) || !value.contains(&b'=');
    let has_pair = |line: &[u8]| {
        !line.starts_with(b"#") && pairs(line).any(|(_, value)| value.is_none_or(is_whole))
    };
    let found: Vec<_> = lines(head).take(LINES_EXAMINED).map(has_pair).collect();
    match found.iter().filter(|&&has_pair| has_pair).count() * 2 > found.len() {
        true if found[0] => Resemblance::Distinctive,
        true => Resemblance::Plausible,
        false => Resemblance::None,
    }
}

/// Returns the key and the value of each pair. A quoted value still has its quotes, and is `None`
/// if the closing one is missing.
pub fn pairs(mut rest: &[u8]) -> impl Iterator<Item = (&[u8], Option<&[u8]>)> {
    iter::from_fn(move || {
        loop {
            rest = &rest[rest.iter().position(|&byte| byte > b' ')?..];
            let end = rest.iter().position(|&byte| byte <= b' ' || byte == b'=' || byte == QUOTE);
            let key = end.filter(|&end| end > 0 && rest[end] == b'=').map(|end| &rest[..end]);
            rest = &rest[key.map_or(0, |key| key.len() + 1)..];
            let word = || rest.iter().position(|&byte| byte <= b' ').unwrap_or(rest.len());
            let length = match rest.first() {
                // An unclosed quote that is not a value is read as a word, so that it does not hide
                // the pairs after it.
                Some(&QUOTE) => string_length(rest, Quoting::Csv(Escape::Backslash))
                    .or_else(|| key.is_none().then(word)),
                _ => Some(word()),
            };
            let value = rest.split_off(..length.unwrap_or(rest.len()));
            if let Some(key) = key {
                return Some((key, value.filter(|_| length.is_some())));
            }
        }
    })
}

/// The column reader for logfmt. It holds each selected key.
#[derive(Debug, Default)]
struct Keys(Vec<String>);

impl FieldReader for Keys {
    fn select(&mut self, column: &Column, example: &Example<'_>) -> Result<usize, Problem> {
        let keys = |&record| pairs(record).map(|(key, _)| key);
        let is_known = example.records.iter().flat_map(keys).any(|key| key == column.0.as_bytes());
        let names = example.records.iter().map(keys).map(list_names).find(|list| !list.is_empty());
        if is_known || (names.is_none() && !column.is_computed()) {
            self.0.push(column.0.clone());
            return Ok(self.0.len() - 1);
        }
        let names = names.unwrap_or_default();
        Err(column.unknown(format!("in logfmt, the keys of the first record are {names}")))
    }

    fn read(&self, record: &[u8], columns: &[usize], values: &mut Values) -> Result<(), Reason> {
        for &column in columns {
            let pair = pairs(record).find(|(key, _)| *key == self.0[column].as_bytes());
            match pair
                .map(|(_, value)| value.ok_or("has a quote that is never closed"))
                .transpose()?
            {
                Some([QUOTE, inner @ .., QUOTE]) => values.push_with(|out| unescape(inner, out)),
                value => values.push(value),
            }
        }
        Ok(())
    }

    fn absence(&self) -> Absence {
        Absence::Omission
    }

    fn label(&self, column: usize) -> String {
        format!("key {}", quoted(self.0[column].as_bytes()))
    }

    fn stored_kind(&self) -> &'static str {
        "logfmt"
    }

    fn stored_column(&self, column: usize) -> String {
        json::stored_name(&self.0[column])
    }
}

#[cfg(all(test, feature = "cli"))]
mod tests {
    use crate::testing::{Command, assert_mentions};

    fn groups(flags: &str, input: &str) -> usize {
        Command::new(flags, input).sample(1).lines().count()
    }

    #[test]
    fn a_named_column_is_a_key_wherever_it_stands() {
        let log = "10:00 web[1]: msg=\"a level=x\" level=info\n\
                   level=\"inf\\u006f\" msg=b level=warn\n\
                   5\" \"GET level=y\" sublevel=z level=warn\n";
        assert_eq!(groups("-g level", log), 2);
        assert_eq!(groups("-g level --skip-bad", &format!("starting up\n{log}")), 2);
    }

    #[test]
    fn a_numbered_column_is_still_a_word() {
        assert_eq!(groups("-g 1", "a=1 b=1\nb=1 a=1\n"), 2);
        let outcome = Command::new("--add line", "a=1\n").run(1);
        assert_eq!((&*outcome.sample, &*outcome.notes), ("a=1\t1\n", ""));
    }

    #[test]
    fn a_table_with_pairs_in_a_cell_is_still_a_table() {
        let table = "id,user,text\n1,ann,by user=x\n2,bob,by user=x\n";
        assert_eq!(groups("-g user", table), 3);
    }

    #[test]
    fn a_missing_key_or_quote_is_explained() {
        let error = |flags, input| Command::new(flags, input).error();
        assert_mentions(&error("-g lvl", "level=a n=1\n"), &["logfmt", "\"level\", \"n\""]);
        assert_mentions(&error("-g a", "a=1\nb=2\n"), &[":2: record has no key \"a\"", "--ragged"]);
        assert_mentions(&error("-g a", "a=1\na=\"x\n"), &[":2:", "quote that is never closed"]);
        assert_mentions(&error("-g a", "a=1,b=2\na=1,b=3\n"), &["no column \"a\""]);
        assert_eq!(groups("-g a --ragged", "a=1\nb=2\na=\n"), 2);
    }

    #[test]
    fn added_fields_are_pairs() {
        let sample = Command::new("-g a --add line,file", "a=1 line=9\r\n").sample(1);
        assert_eq!(sample, "a=1 line=9 line2=1 file=\"-\"\r\n");
    }
}
