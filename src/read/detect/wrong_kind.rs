//! Warns about input that can be read as lines, but whose lines are not its records.
//!
//! A tar archive, a JSON document, a CoNLL file and the output of `find -print0` all pass for text,
//! and a sample of their lines is of no use. The `Detector` calls [`check`] on each head. The check
//! never changes how the input is read, and it is silent if the user has asked for plain lines.

use super::head::{Extent, HEAD, Head};
use super::options::{InputKind, ReadOptions};
use crate::read::formats::{extension, json};
use crate::read::syntax::Problem;

/// Returns a problem if the input is of a kind whose lines are not records, such as a tar archive
/// or a JSON document. `path` is the input's name.
pub fn check(head: Head<'_>, path: &[u8], options: &ReadOptions) -> Option<Problem> {
    match options.kind {
        InputKind::Lines(_) => None,
        _ if is_tar_archive(head.text) => Some(Problem::TarArchive),
        InputKind::Fixed(_) | InputKind::Grouped(_) => None,
        _ if options.line_end.is_none() && is_nul_separated(head) => Some(Problem::NulSeparated),
        InputKind::LinesByDefault if is_named_as_conll(path) => Some(Problem::Conll),
        InputKind::Unstated if options.separator.is_none() && is_named_as_conll(path) => {
            Some(Problem::ConllColumns)
        }
        InputKind::LinesByDefault | InputKind::Table | InputKind::List | InputKind::Unstated => {
            json_document(head)
        }
    }
}

/// Returns whether `text` has the magic number of the POSIX or the GNU tar format.
fn is_tar_archive(text: &[u8]) -> bool {
    matches!(text.get(257..265), Some(b"ustar\x0000" | b"ustar  \0"))
}

/// Returns whether NUL ends more pieces of the text than LF does, including the last. A run of NULs
/// belongs to binary data, or to a hole in a log.
fn is_nul_separated(head: Head<'_>) -> bool {
    let text = &head.text[..head.text.len().min(HEAD)];
    let count = |byte| memchr::memchr_iter(byte, text).count();
    memchr::memchr(0, text).is_some()
        && count(0) > count(b'\n')
        && (!head.has_ended() || head.text.ends_with(b"\0"))
        && memchr::memmem::find(text, b"\0\0").is_none()
}

fn is_named_as_conll(path: &[u8]) -> bool {
    matches!(extension(&String::from_utf8_lossy(path)).as_deref(), Some("conll" | "conllu"))
}

/// Recognises a JSON value that spans several lines, and an array that is the whole input. A value
/// on each of many lines is JSON Lines, which can be sampled as it is.
fn json_document(head: Head<'_>) -> Option<Problem> {
    let text = head.text[..head.text.len().min(HEAD)].trim_ascii();
    let problem = match text.first()? {
        b'[' => Problem::JsonArray,
        b'{' => Problem::JsonOverLines,
        _ => return None,
    };
    let value = json::leading_value(text)?;
    let spans_lines = value.contains(&b'\n');
    // On a slow pipe, a single line may just be the first of many.
    let is_whole_input = value.len() == text.len() && head.extent != Extent::SoFar;
    (spans_lines || (is_whole_input && problem == Problem::JsonArray)).then_some(problem)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::detect::cases::check_cases;

    #[test]
    fn examples() {
        let tar = |magic| format!("{:\0<257}{magic:\0<255}a\nb\n", "a.txt");
        let long_array = format!("[{}1]", "{\"a\":\"text\"},".repeat(HEAD));
        let cases = [
            ("POSIX tar", ("", &*tar("ustar\x0000"), Some(Problem::TarArchive))),
            ("GNU tar", ("", &tar("ustar  "), Some(Problem::TarArchive))),
            ("text about mustard", ("", &format!("{:>257}ustard  \n", "m"), None)),
            ("an array on one line", ("", "[{\"a\":1},{\"a\":2}]\n", Some(Problem::JsonArray))),
            ("an array longer than the head", ("", &long_array, Some(Problem::JsonArray))),
            ("an item on each line", ("", "[{\"a\":1},\n{\"a\":2}]", Some(Problem::JsonArray))),
            ("an indented array", ("", "\n[\r\n  1,\r\n  2\r\n]\r\n", Some(Problem::JsonArray))),
            ("indented objects", ("", "{\n \"a\": 1\n}\n{\n}\n", Some(Problem::JsonOverLines))),
            ("JSON Lines", ("", "{\"a\":1}\n{\"a\":2}\n", None)),
            ("JSON Lines with one record", ("", "{\"a\":[1]}\n", None)),
            ("an array on each line", ("", "[1,2]\n[3,4]\n", None)),
            ("JSON Lines with a cut line", ("", "{\"a\":1,\n{\"a\":2}\n", None)),
            ("a log", ("", "[2024-01-02 10:00] started\n", None)),
            ("a numbered list", ("", "[1] Knuth\n[2] Vitter\n", None)),
            ("source code", ("", "{\n  return 1;\n}\n", None)),
            ("find -print0", ("", "./a b\0./c\nd\0", Some(Problem::NulSeparated))),
            ("a log with a hole", ("", "up\n\0\0\0\0", None)),
            ("a line with a NUL", ("", "a\0b\n", None)),
            ("CoNLL-U", ("a.CoNLLU.gz", "1\tHi\n\n", Some(Problem::Conll))),
            ("CoNLL", ("a.conll", "Hi O\n\n", Some(Problem::Conll))),
        ];
        check_cases(cases, |(path, text, expected)| {
            let found = |kind| check(Head::whole(text), path.as_bytes(), &ReadOptions::new(kind));
            assert_eq!(found(InputKind::LinesByDefault), expected);
            assert_eq!(found(InputKind::SINGLE_LINES), None);
        });
    }
}
