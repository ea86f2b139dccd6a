//! Tests the library's `Reader` through the public API only, as another crate would use it. These
//! tests must also pass with `--no-default-features`.

use std::cell::Cell;
use std::fs;
use std::io::{self, Read, Write};

use flate2::write::GzEncoder;
use rsample::{
    AlgorithmR, DecimalMark, Error, ErrorKind, Format, Keys, QuoteMode, Reader, Record,
    RunningTotal, Sampler, TextEncoding, Weight,
};

fn texts(sampler: impl Sampler<Record>) -> Vec<String> {
    sampler.finish().map(|record| String::from_utf8_lossy(record.bytes()).into()).collect()
}

fn gzipped(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

/// Returns a CSV table in which each record spans two lines, and record `n` has the weight `n % 7`.
fn table(rows: u32) -> String {
    let rows = (0..rows).map(|row| format!("{row},\"two\nlines\",{}\n", row % 7));
    ["id,note,w\n".into()].into_iter().chain(rows).collect()
}

#[test]
fn the_extension_of_a_gzipped_file_selects_its_format() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.csv.gz");
    fs::write(&path, gzipped(&table(3))).unwrap();
    let mut sampler = AlgorithmR::new(9, 1);
    let summary = Reader::new().read_paths([&path, &path], &mut sampler).unwrap();
    assert_eq!((&summary.header[..], summary.records), (&b"id,note,w\n"[..], 6));
    assert!(summary.warnings.is_empty());
    let mut records: Vec<_> = sampler.finish().collect();
    records.sort_by_key(Record::number);
    assert_eq!((records[4].number(), records[4].bytes()), (4, &b"1,\"two\nlines\",1\n"[..]));
}

#[test]
fn the_reader_gives_the_same_sample_as_offering_each_record_directly() {
    let rows = 40_000;
    let text = table(rows);
    fn numbers(sampler: impl Sampler<Record>) -> Vec<u64> {
        sampler.finish().map(|record| record.number()).collect()
    }
    for (seed, k) in [(1, 1), (2, 10), (3, 3000)] {
        let mut sampler = Keys::new(k, seed);
        let _ = Reader::new().format(Format::CSV).read(text.as_bytes(), &mut sampler).unwrap();
        let offered = Keys::new(k, seed).sample((0..rows).map(|row| (Weight::ONE, row.into())));
        assert_eq!(numbers(sampler), offered.collect::<Vec<u64>>());

        let mut sampler = RunningTotal::new(k, seed);
        let _ = Reader::new().weight("w").read(&gzipped(&text)[..], &mut sampler).unwrap();
        let weighted = (0..rows).map(|row| (Weight::from(row % 7), row.into()));
        assert_eq!(
            numbers(sampler),
            RunningTotal::new(k, seed).sample(weighted).collect::<Vec<u64>>()
        );
    }
}

/// A sampler that keeps nothing, and counts the records that it is offered. Before each of those,
/// it asks the reader to skip `gap` records.
struct Counter<'a> {
    offers: &'a Cell<u64>,
    gap: u64,
    /// The number of records skipped since a record was last offered to this sampler.
    passed: u64,
}

impl Sampler<Record> for Counter<'_> {
    type Weight = ();

    fn offer(&mut self, (): (), _: impl FnOnce() -> Record) {
        self.offers.set(self.offers.get() + 1);
        self.passed = 0;
    }

    fn pass_over(&mut self, most: u64) -> u64 {
        let more = most.min(self.gap - self.passed);
        self.passed += more;
        more
    }

    fn finish(self) -> impl Iterator<Item = Record> {
        std::iter::empty()
    }
}

#[test]
fn records_that_the_engine_skips_are_counted_and_not_offered() {
    for (gap, expected) in [(0, 100), (9, 10), (u64::MAX, 0)] {
        let offers = Cell::new(0);
        let mut counter = Counter { offers: &offers, gap, passed: 0 };
        let summary = Reader::new().read("x\n".repeat(100).as_bytes(), &mut counter).unwrap();
        assert_eq!((summary.records, offers.get()), (100, expected), "a gap of {gap}");
    }
}

#[test]
fn settings_override_detection() {
    let mut sampler = Keys::new(9, 1);
    let reader = Reader::new().skip_lines(1).separator(b';').header(false).weight("2");
    let summary = reader.read(&b"title\na,1;0\nb,0;1\n"[..], &mut sampler).unwrap();
    assert!(summary.header.is_empty() && summary.warnings.is_empty());
    assert_eq!(texts(sampler), ["b,0;1\n"]);
}

#[test]
fn weights_can_come_from_a_nested_json_field() {
    let mut sampler = Keys::new(9, 1);
    let lines = "{\"u\":{\"w\":0}}\n{\"u\":{\"w\":2}}";
    let _ = Reader::new().weight("u.w").read(lines.as_bytes(), &mut sampler).unwrap();
    assert_eq!(texts(sampler), ["{\"u\":{\"w\":2}}\n"]);
}

fn failure(column: &str, input: impl Read + Send) -> Error {
    Reader::new().weight(column).read(input, &mut Keys::new(1, 1)).unwrap_err()
}

#[test]
fn errors_have_a_kind_and_a_position_and_name_no_flag() {
    let cut = gzipped(&table(1000));
    for (label, column, input, kind, line) in [
        ("bad weight", "w", &b"id,w\na,1\nb,x\n"[..], ErrorKind::BadRecord, Some(3)),
        ("unknown column", "v", b"id,w\na,1\n", ErrorKind::NoSuchColumn, Some(1)),
        ("unclosed quote", "w", b"id,w\na,1\n\"b,2\n", ErrorKind::Malformed, Some(3)),
        ("truncated gzip", "w", &cut[..cut.len() / 2], ErrorKind::Undecodable, None),
    ] {
        let error = failure(column, input);
        assert_eq!(
            (error.kind(), error.input(), error.line()),
            (kind, Some("input"), line),
            "{label}: {error}"
        );
        assert!(!error.to_string().contains(" -"), "{label}: {error}");
    }
    let missing = Reader::new().read_paths(["no such file"], &mut Keys::new(1, 1)).unwrap_err();
    assert_eq!((missing.kind(), missing.input()), (ErrorKind::Io, Some("no such file")));
    assert_eq!(missing.io_error().map(io::Error::kind), Some(io::ErrorKind::NotFound));
}

#[test]
fn a_failure_of_the_callers_reader_is_an_error() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("unplugged"))
        }
    }
    let error = failure("w", table(50_000).as_bytes().chain(Broken));
    assert_eq!((error.kind(), &*error.to_string()), (ErrorKind::Io, "input: unplugged"));
}

#[test]
fn skipping_a_bad_record_gives_the_same_sample_as_a_weight_of_zero() {
    let drawn = |second| {
        let mut sampler = Keys::new(5, 1);
        let text = format!("id,w\na,1\nb,{second}\n{}", "c,1\n".repeat(500));
        let _ = Reader::new()
            .weight("w")
            .skip_bad_records()
            .read(text.as_bytes(), &mut sampler)
            .unwrap();
        sampler.finish().collect::<Vec<_>>()
    };
    assert_eq!(drawn("x"), drawn("0"));
}

#[test]
fn uncertain_guesses_and_skipped_records_are_reported_as_warnings() {
    let mut sampler = Keys::new(9, 1);
    let reader = Reader::new().weight("w").skip_bad_records();
    let summary = reader.read(&b"id,w\na,1\nb,x\nTotal,1\n"[..], &mut sampler).unwrap();
    let kinds: Vec<_> =
        summary.warnings.iter().map(|warning| (warning.kind(), warning.line())).collect();
    assert_eq!(kinds, [(ErrorKind::Ambiguous, Some(4)), (ErrorKind::Omitted, None)]);
    assert_eq!((summary.records, texts(sampler).len()), (3, 2));
}

/// A sampler that keeps every record in input order, even a record of weight 0.
#[derive(Default)]
struct KeepAll(Vec<Record>);

impl Sampler<Record> for KeepAll {
    type Weight = Weight;

    fn offer(&mut self, _: Weight, item: impl FnOnce() -> Record) {
        self.0.push(item());
    }

    fn finish(self) -> impl Iterator<Item = Record> {
        self.0.into_iter()
    }
}

fn read_all<W>(reader: &Reader<W>, input: impl AsRef<[u8]>) -> Result<Vec<Record>, Error>
where
    Weight: From<W>,
{
    let mut all = KeepAll::default();
    reader.read(input.as_ref(), &mut all).map(|_| all.0)
}

fn strings(records: &[Record]) -> Vec<&str> {
    records.iter().map(|record| str::from_utf8(record.as_ref()).unwrap()).collect()
}

fn weights(records: &[Record]) -> Vec<f64> {
    records.iter().map(|record| record.weight().get()).collect()
}

#[test]
fn a_format_constant_decides_where_records_end() {
    let (read, paragraph) = ("@r\nA\n+\nI\n", "a\nb\n\n");
    for (format, input, expected) in [
        (Format::LINES, "a,b\n1,2\n", &["a,b\n", "1,2\n"][..]),
        (Format::CSV, "a,b\n1,\"x\ny\"\n", &["1,\"x\ny\"\n"]),
        (Format::FASTQ, &read.repeat(2), &[read, read]),
        (Format::PARAGRAPHS, &paragraph.repeat(2), &[paragraph, paragraph]),
        (Format::VCF, "#CHROM\tPOS\nc\t1\n", &["c\t1\n"]),
    ] {
        let records = read_all(&Reader::new().format(format), input).unwrap();
        assert_eq!(strings(&records), expected, "{}", format.name());
        assert_eq!(Format::named(format.name()), Some(format));
    }
}

#[test]
fn a_record_has_the_weight_that_it_was_offered_with() {
    let weighted = Reader::new().weight("w").skip_bad_records();
    let records = read_all(&weighted, table(40_000)).unwrap();
    assert!(weights(&records).into_iter().eq((0..40_000).map(|row| f64::from(row % 7))));

    let with_bad_record = read_all(&weighted, "id,w\na,2.5\nb,x\nc,4\n").unwrap();
    assert_eq!(weights(&with_bad_record), [2.5, 0.0, 4.0]);
    assert_eq!(weights(&read_all(&Reader::new(), "a\nb\n").unwrap()), [1.0, 1.0]);
}

#[test]
fn the_weight_does_not_affect_how_a_record_is_compared_or_shown() {
    let plain = read_all(&Reader::new(), "7\n7\n8\n").unwrap();
    let weighted = read_all(&Reader::new().weight("1"), "7\n7\n8\n").unwrap();
    assert_eq!(weights(&weighted), [7.0, 7.0, 8.0]);
    assert_eq!(plain, weighted);
    assert_ne!(plain[0], plain[1], "the numbers differ");
    assert_ne!(plain[0], read_all(&Reader::new(), "8\n").unwrap()[0], "the bytes differ");
    assert_eq!(format!("{:?}", weighted[0]), "Record { number: 0, bytes: [55, 10] }");
}

#[test]
fn the_quote_mode_decides_where_records_end() {
    // With backslash escapes, the quote in row 1 stays open until the end of row 2.
    let lines = ["1,\"a\\\"\n", "2,b\"\n", "3,\"c\n", "4,d\"\n"];
    let [first_two, last_two] = [lines[..2].concat(), lines[2..].concat()];
    for (mode, expected) in [
        (QuoteMode::Literal, &lines[..]),
        (QuoteMode::Doubled, &[lines[0], lines[1], &last_two]),
        (QuoteMode::Backslash, &[&first_two, &last_two]),
    ] {
        let reader = Reader::new().format(Format::CSV).header(false).quotes(mode);
        assert_eq!(strings(&read_all(&reader, lines.concat()).unwrap()), expected, "{mode:?}");
    }
}

#[test]
fn an_escape_style_implies_a_table_unless_another_format_is_set() {
    let (input, reader) = ("id,note\n1,\"a\nb\"\n", Reader::new().quotes(QuoteMode::Doubled));
    assert_eq!(strings(&read_all(&reader, input).unwrap()), ["1,\"a\nb\"\n"]);
    for format in [Format::LINES, Format::JSONL] {
        let records = read_all(&reader.clone().format(format), input).unwrap();
        assert_eq!(strings(&records), ["id,note\n", "1,\"a\n", "b\"\n"], "{}", format.name());
    }
}

#[test]
fn input_is_decoded_from_the_encoding_that_is_set() {
    let shift_jis = TextEncoding::named("cp932").unwrap();
    for (label, encoding, input, expected) in [
        ("code page", TextEncoding::WINDOWS_1252, &b"\x80 caf\xe9\n"[..], "€ café\n"),
        ("little-endian", TextEncoding::UTF_16LE, b"\x36\x83\n\0", "茶\n"),
        ("big-endian", TextEncoding::UTF_16BE, b"\x83\x36\0\n", "茶\n"),
        ("found by name", shift_jis, b"\x92\x83\n", "茶\n"),
        ("UTF-8 turns off detection of UTF-16", TextEncoding::UTF_8, b"\0a\0\n", "\0a\0\n"),
        ("a byte-order mark wins", shift_jis, "\u{feff}é\n".as_bytes(), "é\n"),
    ] {
        let records = read_all(&Reader::new().encoding(encoding), input).unwrap();
        assert_eq!(strings(&records), [expected], "{label}");
    }
    let error = read_all(&Reader::new().encoding(shift_jis), b"a\n\x92\n").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Undecodable);
}

#[test]
fn the_decimal_mark_resolves_ambiguous_weights() {
    let (input, reader) = ("item;w\ntea;1,250\nrice;2.500\n", Reader::new().weight("w"));
    assert!(read_all(&reader, input).is_err());
    for (mark, expected) in
        [(DecimalMark::Point, [1250.0, 2.5]), (DecimalMark::Comma, [1.25, 2500.0])]
    {
        let records = read_all(&reader.clone().decimal_mark(mark), input).unwrap();
        assert_eq!(weights(&records), expected, "{mark:?}");
    }
}

#[test]
fn naming_the_weight_column_keeps_the_earlier_settings() {
    let reader = Reader::new()
        .encoding(TextEncoding::WINDOWS_1252)
        .quotes(QuoteMode::Literal)
        .decimal_mark(DecimalMark::Comma)
        .weight("Größe");
    let records = read_all(&reader, b"item;Gr\xf6\xdfe\n\"tea;1,250\n").unwrap();
    assert_eq!((strings(&records), weights(&records)), (vec!["\"tea;1,250\n"], vec![1.25]));
}

#[test]
fn readers_and_records_can_be_shared_between_threads() {
    fn assert_shareable<T: Clone + Send + Sync + Unpin>() {}
    assert_shareable::<(Reader, Reader<Weight>, Record)>();
}

#[test]
fn a_record_takes_one_word_and_can_cross_a_caught_panic() {
    fn size_if_unwind_safe<T: std::panic::UnwindSafe + std::panic::RefUnwindSafe>() -> usize {
        size_of::<T>()
    }
    assert_eq!(size_if_unwind_safe::<Record>(), size_of::<usize>());
}
