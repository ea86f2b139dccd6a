//! Checks the fast paths for patterns against the general search of the `regex` crate.

use proptest::prelude::*;

use super::one_pass::OnePass;
use super::record_start::anchored_dfa;
use super::{Captures, Pattern, RecordStart};
use crate::columns::{FieldReader, ReaderMemory, Values};
use crate::framing::{Detail, Dialect, Framing, Index, Isa, Row, RuleRef, Splitter};
use crate::syntax::{LineEnd, Quoting, Separator};
use crate::testing::seeded;

/// Generates patterns with two groups. Most of them start with an anchor or with literal text.
fn patterns() -> impl Strategy<Value = Pattern> {
    let start = r"\^|\^|\\A|\(\?-R\)\^|\^a\||\(\?i\)a|a|a |\\bb|é|";
    let atom = r"([ab1 é.]|\\d|\\s|\[\^a\]|\[ab\]|\(\?:a\|b1\))([*+?]\??|\{2\}|||)|\$|\\b|\\B";
    let text = format!(r"({start})({atom})?\(({atom}){{0,2}}\)({atom})?\(({atom})\)\??");
    let texts = prop::string::string_regex(&text).unwrap();
    texts.prop_filter_map("the pattern is invalid", |text| Pattern::new(&text).ok())
}

/// Generates short texts with line ends, a digit and a letter beyond ASCII, and invalid UTF-8.
fn texts() -> impl Strategy<Value = Vec<Vec<u8>>> {
    let text = prop::string::bytes_regex(r"([ab1 ]{1,3}|[ab1 ]|[\r\n\x00é٣A]|(?-u:\xc3)){0,6}");
    prop::collection::vec(text.unwrap(), 40)
}

fn dialect(framing: Framing, line_end: LineEnd) -> Dialect {
    Dialect { framing, line_end, quoting: Quoting::None, ..Dialect::csv(Separator::COMMA) }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn groups_are_those_of_a_general_search(pattern in patterns(), records in texts()) {
        let (reader, mut memory) = (Captures::new(&pattern), ReaderMemory::default());
        let (dialect, mut ends) = (dialect(Framing::SINGLE_LINES, LineEnd::Nul), Vec::new());
        for record in records {
            let row = Row::split(&record, 0..record.len(), &dialect, 0, &mut ends);
            let (mut fast, mut plain) = (Values::default(), Values::default());
            reader.read_row(&row, &[1, 0], &mut fast, &mut memory).unwrap();
            reader.read(row.content(), &[1, 0], &mut plain).unwrap();
            prop_assert_eq!([fast.get(0), fast.get(1)], [plain.get(0), plain.get(1)]);
        }
    }

    #[test]
    fn records_start_where_the_exact_scanner_says(pattern in patterns(), lines in texts()) {
        let rule = RuleRef(Box::leak(Box::new(RecordStart::new(&pattern))));
        for line_end in [LineEnd::Lf, LineEnd::Cr, LineEnd::Nul] {
            let mut text = lines.join(&line_end.terminator());
            // An LF among CR line ends would keep the text from the fast path.
            text.retain(|&byte| byte != b'\n' || line_end != LineEnd::Cr);
            let dialect = dialect(Framing::Grouped(rule), line_end);
            let splitter =
                Splitter { dialect, detail: Detail::Records, max_record: 9999, isa: Isa::best() };
            let (mut fast, mut plain) = (Index::default(), Index::default());
            splitter.split(&text, &mut fast);
            splitter.split_exactly(&text, &mut plain);
            let describe = |index: &Index| {
                let mut cursor = index.cursor(splitter.isa);
                let spans: Vec<_> = (0..index.records).map(|place| cursor.span(place)).collect();
                (spans, index.length, index.lines)
            };
            prop_assert_eq!(describe(&fast), describe(&plain));
        }
    }
}

#[test]
fn usual_patterns_take_the_fast_paths() {
    for text in [r"^\d{4}-", r"^\S", r"^(INFO|WARN)\b", r"(?i)^\[.*error"] {
        assert!(anchored_dfa(&Pattern::new(text).unwrap()).is_some(), "{text}");
    }
    for text in [r#"" (?<s>\d{3}) "#, r"^\S+ (\w+)", "(GET|POST) ", r"user=(\w+)"] {
        assert!(OnePass::new(&Pattern::new(text).unwrap()).is_some(), "{text}");
    }
}

#[test]
fn patterns_know_unicode_words_and_ascii_cases() {
    let matches = |text, line: &str| Pattern::new(text).unwrap().regex.is_match(line.as_bytes());
    assert!(matches(r"^\w+$", "café\r\nx y") && matches("(?i)^error é", "ERROR é"));
}
