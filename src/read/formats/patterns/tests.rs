//! Checks the fast paths for patterns against the general search, and that against the `regex`
//! crate.

use proptest::prelude::*;
use regex::bytes::RegexBuilder;

use super::captures::OnePass;
use super::record_start::anchored_dfa;
use super::{Captures, Pattern, RecordStart};
use crate::read::columns::{FieldReader, ReaderMemory, Values};
use crate::read::framing::{Batch, Detail, Dialect, Framing, Index, Isa, Row, RuleRef, Splitter};
use crate::read::syntax::{LineEnd, Quoting, Separator};
use crate::testing::seeded;

/// Compiles `text` as the released program does. `Pattern::new` differs in a test, because
/// `proptest` brings Unicode's case tables into the build.
fn without_case_tables(text: &str) -> Option<Pattern> {
    Pattern::compile(text, !text.contains("(?i)")).ok()
}

/// Generates patterns with two groups. Most of them start with an anchor or with literal text.
fn patterns() -> impl Strategy<Value = Pattern> {
    let start = r"\^|\^|\\A|\(\?-R\)\^|\^a\||\(\?i\)a|a|a |\\bb|é|";
    let atom =
        r"([ab1 é.]|\\d|\\s|\\S|\\W|\\D|\[\^a\]|\[ab\]|\(\?:a\|b1\))([*+?]\??|\{2\}|||)|\$|\\b|\\B";
    let text = format!(r"({start})({atom})?\(({atom}){{0,2}}\)({atom})?\(({atom})\)\??");
    let texts = prop::string::string_regex(&text).unwrap();
    texts.prop_filter_map("the pattern is invalid", |text| without_case_tables(&text))
}

/// Generates short texts with line ends, a digit and a letter beyond ASCII, and invalid UTF-8.
fn texts() -> impl Strategy<Value = Vec<Vec<u8>>> {
    let text =
        prop::string::bytes_regex(r"([ab1 ]{1,3}|[ab1 ]|[\r\n\x00é٣A]|(?-u:[\xc3\xe9\xff])){0,6}");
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
    fn a_batch_has_the_groups_of_its_records(pattern in patterns(), records in texts()) {
        let (reader, isa) = (Captures::new(&pattern), Isa::best());
        let dialect = dialect(Framing::SINGLE_LINES, LineEnd::Nul);
        let splitter = Splitter { dialect, detail: Detail::Records, max_record: 9999, isa };
        for pair in records.chunks(2) {
            let text = [&pair[0], &b"\0"[..], &pair[1], b"\0"].concat();
            let (mut index, mut spans) = (Index::default(), [Vec::new()]);
            splitter.split(&text, &mut index);
            let first = Default::default();
            let batch = Batch { text: &text, index: &index, dialect: &dialect, first, isa };
            let mut records = text.split(|&byte| byte == 0).take(index.records);
            if reader.find_in_batch(&batch, &[1], &mut spans, &mut Default::default()).is_none() {
                prop_assert!(!text.is_ascii() || records.any(|record| !reader.is_match(record)));
                continue;
            }
            prop_assert_eq!(spans[0].len(), index.records);
            for (record, span) in records.zip(&spans[0]) {
                let mut plain = Values::default();
                reader.read(record, &[1], &mut plain).unwrap();
                prop_assert_eq!(plain.get(0), Some(&text[span.start as usize..span.end as usize]));
            }
        }
    }

    #[test]
    fn a_stray_byte_counts_as_a_replacement_character(pattern in patterns(), records in texts()) {
        // The reference would apply Unicode's rules to a pattern that ignores case.
        prop_assume!(!pattern.text.contains("(?i)"));
        let reference = RegexBuilder::new(&pattern.text).multi_line(true).crlf(true).build();
        let (reference, reader) = (reference.unwrap(), Captures::new(&pattern));
        for record in records {
            let decoded = String::from_utf8_lossy(&record);
            // `\B` never matches beside a stray byte.
            if decoded.as_bytes() != record && pattern.text.contains(r"\B") {
                continue;
            }
            let found = reference.captures(decoded.as_bytes());
            let mut values = Values::default();
            reader.read(&record, &[0, 1], &mut values).unwrap();
            for column in 0..2 {
                let group = found.as_ref().map(|found| found.get(column + 1));
                let expected = group.map(|group| group.map_or(&b""[..], |group| group.as_bytes()));
                let value = values.get(column).map(String::from_utf8_lossy);
                prop_assert_eq!(value, expected.map(String::from_utf8_lossy));
            }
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
        assert!(OnePass::new(&Pattern::new(text).unwrap().plain).is_some(), "{text}");
    }
}

#[test]
fn patterns_know_unicode_words_and_ascii_cases() {
    let matches = |text, line: &str| without_case_tables(text).unwrap().is_match(line.as_bytes());
    assert!(matches(r"^\w+$", "café\r\nx y") && matches("(?i)^error é", "ERROR é"));
}

#[test]
fn a_group_holds_whole_characters_and_stray_bytes() {
    let cases: [(&str, &[u8], &[u8]); 12] = [
        (r"user=(\S+)", b"user=Ren\xe9e x", b"Ren\xe9e"),
        (r"user=(.*) x", b"user=\xc9mile x", b"\xc9mile"),
        (r"=([^,]+)", b"=a\xe9\xe8,b", b"a\xe9\xe8"),
        (r"(\D+)", b"1\xe9a2", b"\xe9a"),
        (r"(\W+)", b"\xc3\xa9\xe9 a", b"\xe9 "),
        (r"(.)$", b"\xff\xc3\xa9", b"\xc3\xa9"),
        (r"(?-u:\xe9)=(\S+)", b"\xe8=a \xe9=b\xe8", b"b\xe8"),
        (r"(?-u)user=(.)", b"user=\xc3\xa9", b"\xc3"),
        (r"(?i)user=(.)", b"USER=\xc3\xa9", b"\xc3\xa9"),
        (r"(?i)user=([^x]{2})", b"USER=\xc3\xa9\xe9a", b"\xc3\xa9\xe9"),
        (r"(?i)user=(\S+)", b"USER=Ren\xe9e x", b"Ren\xe9e"),
        (r"(?i)caf\xe9=(.+)", b"CAF\xe9=th\xe9", b"th\xe9"),
    ];
    for (text, record, group) in cases {
        let mut values = Values::default();
        Captures::new(&without_case_tables(text).unwrap()).read(record, &[0], &mut values).unwrap();
        assert_eq!(values.get(0), Some(group), "{text}");
    }
}

#[test]
#[cfg(feature = "cli")]
fn latin_1_text_forms_groups_and_starts_records() {
    use crate::testing::Command;
    let drawn = |flags, text: &[u8]| Command::new(flags, text).run(1).report.unwrap().drawn;
    assert_eq!(drawn(r"--fields u=(\S+) -g 1", b"u=Ren\xe9\nu=Ren\xe8\nu=Ren\nu=Ren\xe9\n"), 3);
    assert_eq!(drawn(r"--record-start ^\S -k all", b"a\n b\n\xc9mile\n c\n"), 2);
}

#[test]
fn a_byte_beyond_ascii_is_seen_at_every_offset() {
    for length in 0..50 {
        assert!(super::is_ascii(&vec![0x7f; length]));
        for at in 0..length {
            let mut text = vec![b'a'; length];
            text[at] = 0x80;
            assert!(!super::is_ascii(&text), "{at} of {length}");
        }
    }
}
