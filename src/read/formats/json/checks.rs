//! Checks the JSON field reader against a reference implementation that is built on `serde_json`.
//!
//! The property test below and the `json` fuzz target both call [`json_readers_agree`].

use std::collections::HashMap;

use serde_json::value::RawValue;

use super::{Shapes, find, push};
use crate::read::columns::Values;

/// Finds the value at a dotted `path`, such as `user.id`, using `serde_json`. A key may itself
/// contain dots, so the longest key that matches the start of the path is tried first.
fn reference<'a>(object: &'a str, path: &str) -> serde_json::Result<Option<&'a RawValue>> {
    reference_among(serde_json::from_str(object)?, path)
}

fn reference_among<'a>(
    members: HashMap<String, &'a RawValue>,
    path: &str,
) -> serde_json::Result<Option<&'a RawValue>> {
    if let Some(&value) = members.get(path) {
        return Ok(Some(value));
    }
    for (dot, _) in path.rmatch_indices('.') {
        let inner = match members.get(&path[..dot]).map(|inner| inner.get()) {
            Some(object) if object.starts_with('{') => serde_json::from_str(object)?,
            Some(array) if array.starts_with('[') => {
                let items: Vec<&RawValue> = serde_json::from_str(array)?;
                (0..).map(|index: usize| index.to_string()).zip(items).collect()
            }
            _ => continue,
        };
        if let Some(value) = reference_among(inner, &path[dot + 1..])? {
            return Ok(Some(value));
        }
    }
    Ok(None)
}

/// Asserts that each of `lines` that matches the shape of an earlier one is valid, and has the
/// values that `find` gives. Returns the number of such lines.
fn shapes_agree<'a>(lines: impl IntoIterator<Item = &'a [u8]>, paths: &[String]) -> usize {
    let (mut shapes, mut matches) = (Shapes::default(), 0);
    for line in lines {
        // The text after a record must not matter, even if it would complete the record.
        for after in [&b""[..], br#"1"}, "a": "the text of the next record"}"#] {
            let onward = [line, after].concat();
            let Some(value_of) = shapes.read(line, &onward, paths) else {
                continue;
            };
            for (index, path) in paths.iter().enumerate() {
                let expected = find(line, path.as_bytes());
                assert_eq!(Ok(value_of(index)), expected, "{path} in {}", line.escape_ascii());
            }
            matches += 1;
        }
    }
    matches
}

/// Asserts that our reader and the reference agree about `line`. They must find the same value at
/// `path`, or both find no value, or both reject the line.
pub fn json_readers_agree(line: &[u8], path: &str) {
    let found = find(line, path.as_bytes());
    let mut values = Values::default();
    push(found.unwrap_or(None), &mut values);
    shapes_agree(line.split(|&byte| byte == b'\n'), &[path.into()]);
    // Skip the inputs on which the readers are meant to differ: invalid UTF-8, very deep nesting,
    // and Python's extensions to JSON.
    let Ok(line) = str::from_utf8(line) else { return };
    let is_deep = line.matches(['[', '{']).count() > 500;
    let expected = reference(line, path);
    let is_extended = ["NaN", "Infinity", "\\ud", "\\uD"].iter().any(|text| line.contains(text));
    if is_deep || (is_extended && expected.is_err()) {
        return;
    }
    let expected = expected.map(|value| value.map(|value| value.get().as_bytes()));
    assert_eq!(
        found.ok().map(|found| found.map(|value| value.text)),
        expected.as_ref().ok().copied(),
        "{path} in {line}"
    );
    if let Ok(Some(value)) = expected
        && let Ok(text) = serde_json::from_slice::<String>(value)
    {
        assert_eq!(values.get(0), Some(text.as_bytes()));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    /// Generates JSON objects from only a few keys. The same key therefore often appears at several
    /// depths and inside strings, where a faulty reader would match it by mistake.
    fn objects() -> impl Strategy<Value = String> {
        let string =
            r#""(a|b|\.|é|\\u0061|\\ud83d\\ude00|\\"|\\\\|\\n|\\"a\\":1|[ {}:,x]{0,20}){0,3}""#;
        let key = prop_oneof![8 => r#""(a|b|a\.b|b\.a|\\u0061)""#, 1 => string];
        let scalar = prop_oneof![
            string,
            "-?(0|[1-9][0-9]{0,3})(\\.[0-9]{1,2})?([eE][+-]?[0-9])?|true|false|null"
        ];
        let object = move |value: BoxedStrategy<String>| {
            prop::collection::vec((key.clone(), " ?", value), 0..4).prop_map(|members| {
                let members =
                    members.iter().map(|(key, gap, value)| format!("{gap}{key}{gap}:{gap}{value}"));
                format!("{{{}}}", members.collect::<Vec<_>>().join(","))
            })
        };
        let nested = object.clone();
        object(
            scalar
                .prop_recursive(3, 20, 3, move |inner| {
                    let array = prop::collection::vec(inner.clone(), 0..3)
                        .prop_map(|items| format!("[{}]", items.join(", ")));
                    prop_oneof![2 => nested(inner), 1 => array]
                })
                .boxed(),
        )
    }

    proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn the_reader_agrees_with_serde_json_on_valid_and_damaged_lines(
            line in objects(),
            place: prop::sample::Index,
            stray in "[\"\\\\{}\\[\\],:0 .e\t-]?",
        ) {
            let at = place.index(line.len());
            let damaged = [&line.as_bytes()[..at], stray.as_bytes(), &line.as_bytes()[at + 1..]].concat();
            for path in ["a", "b", "a.b", "a.b.a", "b.a.b", "a.0", "b.1.a", "a.1.0", "a.b.0"] {
                for text in [line.as_bytes(), &line.as_bytes()[..at], &damaged] {
                    json_readers_agree(text, path);
                }
                let texts = [line.as_bytes(), &line.as_bytes()[..at], &damaged, line.as_bytes()];
                shapes_agree(texts, &[path.into()]);
            }
        }

        #[test]
        fn shapes_agree_with_the_parser_on_lines_that_share_their_start(
            lines in prop::collection::vec(objects(), 8),
        ) {
            shapes_agree(lines.iter().chain(&lines).map(String::as_bytes), &["a".into(), "b.a".into()]);
            shapes_agree(lines.iter().chain(&lines).map(String::as_bytes), &["a.0".into()]);
        }

        #[test]
        fn shapes_agree_with_the_parser_whatever_is_in_a_hole(
            values in prop::collection::vec(
                r#"[019.eE+-]{1,5}|[0-9]{0,34}\.?[0-9]{0,34}|"x{0,40}["\\\té]?n?"|(true|false|null|nul|NaN)e?| ?(1|\[1?\]|\{("b":1)?\})"#,
                8,
            ),
        ) {
            let lines = values.iter().flat_map(|value| {
                [format!(r#"{{"a":{value},"a rather long key":1}}"#), format!(r#"{{"a":{{"b":{value}}}}}"#)]
            });
            let lines: Vec<_> = lines.collect();
            shapes_agree(lines.iter().map(String::as_bytes), &["a.b".into()]);
        }
    }

    #[test]
    #[cfg(feature = "cli")]
    fn a_path_reaches_into_arrays_of_any_length() {
        let chat = |texts: &[&str]| {
            let items: Vec<_> =
                texts.iter().map(|text| format!(r#"{{"text":"{text}"}}"#)).collect();
            format!("{{\"chat\":[{}]}}\n", items.join(" , "))
        };
        let input = [chat(&[]), chat(&["hi"]), chat(&["hi", "a"]), chat(&["ho", "a"])].concat();
        let groups = |path| {
            let command = crate::testing::Command::new(&format!("--ragged -g {path}"), &input);
            command.sample(1).lines().count()
        };
        assert_eq!(["chat.0.text", "chat.1.text", "chat.1", "chat.2"].map(groups), [3, 2, 2, 1]);
    }

    #[test]
    fn shapes_follow_keys_that_change_and_pause_if_keys_never_repeat() {
        let matches = |name: fn(usize) -> usize| {
            let line = |index| format!(r#"{{"n":{{"k{}":1}},"a":{index}}}"#, name(index));
            let lines: Vec<_> = (0..20_000).map(line).collect();
            shapes_agree(lines.iter().map(String::as_bytes), &["a".into(), "n.k7".into()])
        };
        // Each line is read twice, and only the first reading of each name misses.
        assert_eq!(matches(|index| index / 100), 40_000 - 200);
        assert_eq!(matches(|index| index * 7 % 40), 40_000 - 40);
        assert!(matches(|index| index) < 1000);
    }

    #[test]
    fn lines_that_differ_only_in_their_values_share_a_shape() {
        let lines = [
            r#"{"id": 7, "user": {"name": "Ann"}, "tags": [1, 2]}"#,
            r#"{"id": -1e3, "user": {"name": "Zo\u00eb"}, "tags": null}"#,
        ];
        // Each line is read twice, and only the very first reading has no shape to match.
        assert_eq!(shapes_agree(lines.map(str::as_bytes), &["user.name".into()]), 3);
    }
}
