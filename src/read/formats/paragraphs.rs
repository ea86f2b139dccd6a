//! The `paragraphs` format, whose records are separated by blank lines, as in CoNLL.

use super::added::{Field, FieldName, FieldSyntax};
use super::definition::{Syntax, lines};
use crate::read::framing::{LineRule, RecordState, Role};
use crate::read::syntax::Problem;

pub const SYNTAX: Syntax = Syntax {
    fields: FieldSyntax { add: add_as_comment, has_field: has_comment, ..FieldSyntax::USUAL },
    ..Syntax::bare(&Paragraphs)
};

/// The rule for paragraphs. A record runs up to and including the next blank line. Any further
/// blank lines belong to no record.
#[derive(Debug)]
struct Paragraphs;

impl LineRule for Paragraphs {
    fn name(&self) -> String {
        "paragraphs".into()
    }

    #[inline]
    fn role(&self, line: &[u8], state: &mut RecordState) -> Result<Role, Problem> {
        Ok(match (line.trim_ascii_start().is_empty(), state.lines) {
            (false, _) => Role::Continues,
            (true, 0) => Role::Empty,
            (true, _) => Role::Ends,
        })
    }

    fn is_likely_start(&self, previous: &[u8], _: &[u8]) -> bool {
        previous.is_empty()
    }

    fn ends_in_empty_line(&self) -> bool {
        true
    }
}

/// Returns whether a `# name = value` line at the top of the record has this name.
fn has_comment(record: &[u8], name: FieldName) -> bool {
    let mut comments = lines(record).map_while(|line| line.strip_prefix(b"#"));
    comments
        .any(|text| memchr::memchr(b'=', text).is_some_and(|end| name.is(text[..end].trim_ascii())))
}

/// Adds the field as a `# name = value` line above the record, which is how the CoNLL-U format
/// stores metadata about a sentence.
fn add_as_comment(record: &[u8], field: &Field<'_>, out: &mut Vec<u8>) {
    out.extend_from_slice(format!("# {} = {}", field.name, field.value).as_bytes());
    out.extend_from_slice(field.line_end);
    out.extend_from_slice(record);
}
