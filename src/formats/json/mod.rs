//! JSON Lines: an object to a line, whose fields are the columns.

#[cfg(any(test, fuzzing))]
pub mod checks;
mod parser;

use parser::{Flaw, JsonMember, decode, members};

use super::added::Field;
use super::definition::Resemblance;
use super::text::lines;
use crate::columns::{Column, Example, FieldReader, Values, list_names};
use crate::framing::{LineRule, Role, SoFar};
use crate::message::quoted;
use crate::syntax::Problem;

#[derive(Debug)]
pub struct JsonLines;

impl LineRule for JsonLines {
    fn name(&self) -> String {
        "JSON Lines".into()
    }

    #[inline]
    fn role(&self, line: &[u8], _: &mut SoFar) -> Result<Role, Problem> {
        Ok(if line.trim_ascii_start().is_empty() { Role::Empty } else { Role::Ends })
    }

    fn is_likely_start(&self, _: &[u8], _: &[u8]) -> bool {
        true
    }

    fn line_count(&self) -> Option<u64> {
        Some(1)
    }
}

/// It is plainly JSON if its first line is an object, or if it is JSON of a kind that has to be
/// refused: one array of objects, or an object spread over lines.
pub fn resemblance(head: &[u8]) -> Resemblance {
    let Some(first) = lines(head).next().map(<[u8]>::trim_ascii) else { return Resemblance::Some };
    let mut marks = head.iter().filter(|byte| !byte.is_ascii_whitespace());
    match (marks.next(), marks.next(), marks.next()) {
        (Some(b'['), Some(b'{'), Some(b'"')) => Resemblance::Plain,
        // A table whose first cell is an object has more after it.
        (Some(b'{'), Some(b'"' | b'}'), _) if members(first, |_| ()) != Err(Flaw::Trailing) => {
            Resemblance::Plain
        }
        (Some(b'{' | b'['), ..) => Resemblance::Some,
        _ => Resemblance::None,
    }
}

pub fn columns(example: &Example<'_>) -> Result<Box<dyn FieldReader>, Problem> {
    match example.records.first().map(|first| first.trim_ascii()) {
        Some([b'[', ..]) => Err(Problem::Malformed(String::from(
            "is a JSON array, and JSON Lines needs an object on each line; \
             pipe it through `jq -c '.[]'`",
        ))),
        Some(b"{") => Err(Problem::Malformed(String::from(
            "is JSON that spreads over lines, and JSON Lines needs an object on each; \
             pipe it through `jq -c .`",
        ))),
        _ => Ok(Box::new(Paths::default())),
    }
}

/// Finds fields by their paths, such as `user.id`.
#[derive(Debug, Default)]
struct Paths(Vec<String>);

impl FieldReader for Paths {
    fn select(&mut self, column: &Column, example: &Example<'_>) -> Result<usize, Problem> {
        let objects = || example.records.iter().filter(|record| members(record, |_| ()).is_ok());
        let is_known = objects()
            .any(|record| find(record, column.0.as_bytes()).is_ok_and(|value| value.is_some()));
        let Some(first) = objects().next().filter(|_| !is_known) else {
            self.0.push(column.0.clone());
            return Ok(self.0.len() - 1);
        };
        let mut paths = Vec::new();
        list_paths(first, b"", &mut paths);
        let advice =
            if column.number().is_some() { "in JSON, give the name of a field; " } else { "" };
        let fields = if paths.is_empty() { "none".into() } else { list_names(paths.iter()) };
        Err(column.unknown(format!("{advice}the fields of the first record are {fields}")))
    }

    #[inline]
    fn read(
        &self,
        record: &[u8],
        columns: &[usize],
        values: &mut Values,
    ) -> Result<(), &'static str> {
        for &column in columns {
            match find(record, self.0[column].as_bytes()).map_err(Flaw::describe)? {
                None => values.push(None),
                Some(member) => push(member, values),
            }
        }
        Ok(())
    }

    fn label(&self, column: usize) -> String {
        format!("field {}", quoted(self.0[column].as_bytes()))
    }

    fn stored_kind(&self) -> &'static str {
        "json"
    }

    fn stored_column(&self, column: usize) -> String {
        percent_encoding::utf8_percent_encode(&self.0[column], percent_encoding::NON_ALPHANUMERIC)
            .to_string()
    }
}

/// The member at `path` in `object`. The longest key that the path starts with is tried
/// first, so a key with a dot in it wins over a nested one. Of equal keys, the last counts.
#[inline]
fn find<'a>(object: &'a [u8], path: &[u8]) -> Result<Option<JsonMember<'a>>, Flaw> {
    let mut longest = path.len();
    loop {
        let mut best: Option<(usize, JsonMember<'_>)> = None;
        members(object, |member| {
            if let Some(length) = step(&member, path)
                && length <= longest
                && best.is_none_or(|(best, _)| length >= best)
            {
                best = Some((length, member));
            }
        })?;
        let Some((length, member)) = best else { return Ok(None) };
        if length == path.len() {
            return Ok(Some(member));
        }
        if member.value[0] == b'{'
            && let Some(inner) = find(member.value, &path[length + 1..])?
        {
            return Ok(Some(inner));
        }
        let Some(shorter) = length.checked_sub(1) else { return Ok(None) };
        longest = shorter;
    }
}

/// The length of the member's key, if `path` is that key or goes on from it with a dot.
#[inline(always)]
fn step(member: &JsonMember<'_>, path: &[u8]) -> Option<usize> {
    let leads = |key: &[u8]| {
        let is_boundary = key.len() == path.len() || path.get(key.len()) == Some(&b'.');
        (is_boundary && path.starts_with(key)).then_some(key.len())
    };
    if !member.key_has_escapes {
        return leads(member.key);
    }
    let mut key = Vec::new();
    decode(member.key, &mut key);
    leads(&key)
}

/// Adds a value as CSV would hold it: a string decoded, a number as written, and null as nothing.
#[inline]
fn push(JsonMember { value, value_has_escapes, .. }: JsonMember<'_>, values: &mut Values) {
    match value {
        [b'"', inner @ .., b'"'] if !value_has_escapes => values.push(Some(inner)),
        [b'"', inner @ .., b'"'] => values.push_with(|bytes| decode(inner, bytes)),
        b"null" => values.push(Some(b"")),
        [b'{' | b'[', ..] => values.push_with(|bytes| parser::compact(value, bytes)),
        _ => values.push_number(value),
    }
}

/// The paths of the first fields, for a message.
fn list_paths(object: &[u8], above: &[u8], paths: &mut Vec<Vec<u8>>) {
    let _ = members(object, |member| {
        if paths.len() > 30 {
            return;
        }
        let mut path = above.to_vec();
        decode(member.key, &mut path);
        let before = paths.len();
        if member.value[0] == b'{' {
            list_paths(member.value, &[&path[..], b"."].concat(), paths);
        }
        if paths.len() == before {
            paths.push(path);
        }
    });
}

pub fn add_field(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>) {
    let content = record.trim_ascii_end();
    match content.trim_ascii_start() {
        [b'{', inner @ .., b'}'] => {
            let comma = if inner.trim_ascii().is_empty() { "" } else { "," };
            let (front, back) = record.split_at(content.len() - 1);
            out.extend(
                [
                    front,
                    format!("{comma}\"{}\":{}", field.kind.name(), field.value).as_bytes(),
                    back,
                ]
                .concat(),
            );
        }
        // There is no object to add to, and the line is left valid.
        _ => out.extend_from_slice(record),
    }
}

pub fn quoted_string(text: &str) -> String {
    let escaped = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        ..' ' => format!("\\u{:04x}", u32::from(c)),
        _ => c.into(),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}
