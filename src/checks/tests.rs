//! Property tests that run the checks of the parent module on generated text, and that compare this
//! crate's reader with the `csv` crate, an independent implementation.

use proptest::prelude::*;
use proptest::sample::select;

use crate::checks::{self, read_all};
use crate::read::bytes::{Script, Source};
use crate::read::columns::{Column, ColumnSource, Columns, Example, ShortRows, Width};
use crate::read::detect::{HeaderRow, InputKind, Quotes, ReadOptions};
use crate::read::formats::Format;
use crate::read::framing::{Dialect, Framing, Isa, RuleRef};
use crate::read::syntax::{LineEnd, Quoting, Separator};
use crate::testing::{cuts, file_with, seeded, tunings};

/// Generates CSV that is mostly regular, so that the vector splitter handles much of it, with
/// occasional stray quotes, very long fields and rows of another width.
fn table() -> impl Strategy<Value = String> {
    let field = || {
        prop_oneof![
            20 => "[a-z0-9]{1,12}",
            3 => "[ ]{0,2}",
            10 => "\"([a-z, \n]|\"\"|\r\n){0,12}\"",
            1 => "\"[a-z,\n]{100,300}\"",
            1 => "[a-z]{1,3}\"[a-z\"]{0,3}",
            1 => "\"[a-z,]{0,3}\"[a-z ][a-z\"]{0,3}",
        ]
    };
    let rows = move |width: usize| {
        let width = prop_oneof![20 => Just(width), 1 => 1..25usize];
        let fields = width.prop_flat_map(move |width| prop::collection::vec(field(), width));
        prop::collection::vec((fields, select(&["\n", "\n", "\r\n"][..])), 0..25)
    };
    ((1..6usize).prop_flat_map(rows), any::<bool>()).prop_map(|(rows, finished)| {
        let text: String = rows.iter().map(|(fields, end)| fields.join(",") + end).collect();
        if finished { text } else { text.trim_end_matches(['\r', '\n']).into() }
    })
}

/// Parses `text` with the `csv` crate. Returns, for each row that is not empty, the offset at which
/// its content ends and its field values.
fn read_with_csv_crate(text: &str) -> Vec<(usize, Vec<Vec<u8>>)> {
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(text.as_bytes());
    let (mut records, mut record, mut start) = (Vec::new(), csv::ByteRecord::new(), 0);
    while reader.read_byte_record(&mut record).unwrap() {
        let end = reader.position().byte() as usize;
        if !text[start..end].trim_matches([' ', ',', '\r', '\n']).is_empty() {
            let content_end = text[..end].trim_end_matches(['\r', '\n']).len();
            records.push((content_end, record.iter().map(Vec::from).collect()));
        }
        start = end;
    }
    records
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn records_and_fields_agree_with_the_csv_crate(
        text in table(),
        tuning in tunings(),
        cuts in cuts(),
        from_file: bool,
        with_fields: bool,
    ) {
        let options = ReadOptions {
            separator: Some(Separator::COMMA),
            quotes: Quotes::Stated(Quoting::STANDARD),
            header: Some(HeaderRow::Absent),
            keys: with_fields.then(|| Column("1".into())).into_iter().collect(),
            ..ReadOptions::new(InputKind::Table)
        };
        let file = file_with(text.as_bytes());
        let pipe = Source::Scripted(Script::new(text.as_bytes()).cut(&cuts));
        let source = if from_file { Source::Path(file.path().into()) } else { pipe };
        let (records, outcome) = read_all(&source, &options, tuning);
        prop_assert!(outcome.is_ok(), "{outcome:?}");

        let expected = read_with_csv_crate(&text);
        prop_assert_eq!(records.len(), expected.len());
        for (place, ((number, line, bytes, values), (end, fields))) in records.iter().zip(expected).enumerate() {
            let content = LineEnd::Lf.strip(bytes);
            let start = end - content.len();
            prop_assert_eq!(content, &text.as_bytes()[start..end]);
            prop_assert_eq!(values, &fields);
            prop_assert_eq!((*number, *line), (place as u64, 1 + text[..start].matches('\n').count() as u64));
        }
    }

    #[test]
    fn reading_by_column_agrees_with_reading_by_row(
        rows in prop::collection::vec(
            prop::collection::vec("[0-9]{1,3}|[0-9]{1,80}|[0-9]{1,9}\\.5|\"[0-9]{1,2}\"", 4..7),
            1..6,
        ),
        gap in "[ \t]{1,2}|[ ]{60,70}",
        end in "\n|\r\n",
        weight in prop::option::of(0..4usize),
        keys in prop::collection::vec(0..5usize, 1..4),
    ) {
        let keys_are_in_every_row = keys.iter().all(|&key| key < 4);
        let places = keys.into_iter().map(ColumnSource::Field).collect();
        let columns = Columns::new(weight.map(ColumnSource::Field), places, None);
        let words = Dialect { quoting: Quoting::None, ..Dialect::csv(Separator::Blanks) };
        let spaced: String = rows.iter().map(|row| [&gap[1..], &row.join(&gap), &end].concat()).collect();
        let even: String = rows.iter().map(|row| row[..4].join(",") + &end).collect();
        for isa in Isa::available() {
            for (text, dialect) in [(&spaced, words), (&even, Dialect::csv(Separator::COMMA))] {
                let was_read = checks::column_readers_agree(text.as_bytes(), dialect, &columns, isa);
                prop_assert!(was_read || !keys_are_in_every_row);
            }
        }
    }

    #[test]
    fn ragged_tables_read_by_column_as_they_do_by_row(
        text in "(([0-9]{1,2}|\"[0-9]\"|)(,([a0-9]{0,3}|[0-9]{30,40}|\"a,\"\"\")){0,4}\r?\n){1,12}",
        short_rows in select(&[ShortRows::Accepted, ShortRows::Accepted, ShortRows::Bad][..]),
        weight in prop::option::of(0..2usize),
        keys in prop::collection::vec((0..5usize).prop_map(ColumnSource::Field), 0..3),
    ) {
        let mut columns = Columns::new(weight.map(ColumnSource::Field), keys, None);
        for (named, most) in [(2, 4), (5, 5)] {
            columns.width = Width::Header { named, most, short_rows };
            for isa in Isa::available() {
                let dialect = Dialect::csv(Separator::COMMA);
                checks::column_readers_agree(text.as_bytes(), dialect, &columns, isa);
            }
        }
    }

    #[test]
    fn genomics_formats_read_by_column_as_they_do_by_row(
        text in "((#c\t1|[1-9]{1,2}(\t([0-9]{1,3}|[1-9]{1,70}|\"1\")){2}(\t[a \"]{0,70}){0,3}|)\r?\n){1,12}",
        format in select(&["vcf", "gff", "bed"][..]),
        short_records in select(&[ShortRows::Accepted, ShortRows::Bad][..]),
        weight in prop::option::of(0..3usize),
        keys in prop::collection::vec(0..6usize, 1..3),
    ) {
        let syntax = Format::named(format).and_then(Format::syntax).unwrap();
        let reader = (syntax.columns)(&Example { header: b"", records: &[] }).ok();
        let can_read_keys = short_records == ShortRows::Accepted || keys.iter().all(|&key| key < 3);
        let keys = keys.into_iter().map(ColumnSource::Field).collect();
        let mut columns = Columns::new(weight.map(ColumnSource::Field), keys, None).read_by(reader);
        columns.short_records = short_records;
        let framing = Framing::Grouped(RuleRef(syntax.records));
        let dialect = Dialect { framing, quoting: Quoting::None, ..Dialect::csv(Separator::TAB) };
        for isa in Isa::available() {
            let was_read = checks::column_readers_agree(text.as_bytes(), dialect, &columns, isa);
            prop_assert!(was_read || !can_read_keys);
        }
    }

    #[test]
    fn json_keys_read_by_column_as_they_do_by_row(
        plain in r#"((\{"a": ?("[ a-c]{0,40}"|-?[1-9]|null|true),( "x":\[1\],)?"b":\{"c":(0\.5|"")\}\}| ?)\r?\n){1,12}"#,
        odd in r#"(\{"b":\{"c":1\}(,"a":("\\n"|\[ 1\]|\{ \}|01|"a"))?\}?\n)?"#,
        short_records in select(&[ShortRows::Accepted, ShortRows::Bad][..]),
        paths in prop::collection::vec(select(&["a", "b.c"][..]), 1..3),
    ) {
        let (syntax, example) = (Format::JSONL.syntax().unwrap(), Example { header: b"", records: &[] });
        let mut reader = (syntax.columns)(&example).unwrap();
        let field = |&path: &&str| reader.select(&Column(path.into()), &example).unwrap();
        let keys = paths.iter().map(field).map(ColumnSource::Field).collect();
        let mut columns = Columns::new(None, keys, None).read_by(Some(reader));
        columns.short_records = short_records;
        let framing = Framing::Grouped(RuleRef(syntax.records));
        let dialect = Dialect { framing, quoting: Quoting::None, ..Dialect::csv(Separator::TAB) };
        let text = [&*plain, &odd, &plain].concat();
        for isa in Isa::available() {
            let was_read = checks::column_readers_agree(text.as_bytes(), dialect, &columns, isa);
            prop_assert!(was_read || !odd.is_empty());
        }
    }

    #[test]
    fn splitters_agree_on_tables(choices: u16, text in table(), end in select(&["\n", "\n", "\r", "\0"][..])) {
        checks::splitters_agree(choices, text.replace('\n', end).as_bytes());
    }

    #[test]
    fn splitters_agree_on_empty_rows(
        choices: u16,
        text in "(([a,\t]{1,90}|\"a\n,\n\"|[ ,\t\r\x01]{0,3}|[ ,]{60,140}|)\n){0,30}",
        end in select(&["\n", "\n", "\r", "\0"][..]),
    ) {
        checks::splitters_agree(choices, text.replace('\n', end).as_bytes());
    }

    #[test]
    fn splitters_agree_on_noise(choices: u16, text in "([a]{1,70}|[\",\n\r\t \0\\\\]{1,4}|,\"a\",){0,20}") {
        checks::splitters_agree(choices, text.as_bytes());
    }

    #[test]
    fn splitters_agree_on_sequences(
        text in prop_oneof![
            "(>[a>]{0,3}\n([AC>]{0,70}\r?\n){0,4}){0,9}[>A]{0,2}",
            "((@a\r?\nAC\r?\n\\+\r?\n[I@+]{2}\r?\n){0,9}(\n|@a\nAC\n[+I]\nI{1,3}\r?\n)?){0,3}",
        ],
    ) {
        // `splitters_agree` decodes two settings from its first argument, `n`. `n % rules` selects
        // a rule for grouping lines into records, and `n / rules` must be 3 for that rule to be
        // used. So `3 * rules + rule` tests each rule in turn.
        let rules = crate::read::formats::FORMATS.iter().filter(|format| format.syntax().is_some()).count() + 1;
        for rule in 0..rules {
            checks::splitters_agree((3 * rules + rule) as u16, text.as_bytes());
        }
    }

    #[test]
    fn formats_do_not_depend_on_how_a_pipe_is_cut(
        choices: u16,
        text in "(@a\nAC\n\\+\nII\n|>a b\n|ACGT\n|\\{\"a\":1\\}\n|#c\n|c\t1\t2\n|@attribute a x\n|@data\n|\\{0 '|\r|\n){0,12}",
    ) {
        checks::formats_are_steady(choices, text.as_bytes());
        checks::splitters_agree(choices, text.as_bytes());
    }

    #[test]
    fn detection_does_not_depend_on_how_a_pipe_is_cut(
        choices: u16,
        text in "(\u{feff}|sep=;\n|# a b\n|```\n)?((a|w|1|2,5|a b|\"|)(,|;|\t| |\n|\n|\r\n|\r)){0,30}",
    ) {
        checks::detection_is_steady(choices, text.as_bytes());
    }

    #[test]
    fn detection_of_logs_does_not_depend_on_how_a_pipe_is_cut(
        choices: u16,
        text in "(#Fields: |#fields\t|  )?((a|w|12|é|total|\"|\\(|1:00:01,120|#Fields:|)( | |   |/|\t|\\||\n|\n|\n  )){0,30}",
    ) {
        checks::detection_is_steady(choices, text.as_bytes());
    }
}

#[test]
fn a_guess_is_withdrawn_if_its_records_prove_to_be_empty_rows() {
    checks::detection_is_steady(1, b"\t,\n,\n");
}

#[test]
fn untidy_tables_take_the_vector_path() {
    use crate::read::framing::{Batch, ColumnFinder, Detail, Index, Position, Splitter};
    let cases = [
        ("quotes and CRLF", "1,\"a,\"\"b\"\"\nc\",\r\n,\"\",\"x\"\r\n", 3..=3),
        ("empty rows", "\n1,a,b\n,,,,\r\n \n", 3..=3),
        ("ragged rows", "1,a,b\n2,c\n", 2..=3),
        ("a row of control bytes", "1,a\n\x01\n", 1..=2),
    ];
    let (dialect, first) = (Dialect::csv(Separator::COMMA), Position::default());
    for (label, rows, widths) in cases {
        let text = rows.repeat(50).into_bytes();
        for isa in Isa::available() {
            let mut index = Index::default();
            Splitter { dialect, detail: Detail::Fields, max_record: 99, isa }
                .split(&text, &mut index);
            let batch = Batch { text: &text, index: &index, dialect: &dialect, first, isa };
            let found = ColumnFinder::new(&batch).and_then(ColumnFinder::widths);
            assert_eq!(found, Some(widths.clone()), "{label}, {isa:?}");
        }
    }
}
