//! Tests that files are read correctly in the many forms in which programs save them: with
//! different line ends, separators, titles, encodings and compression.

use std::io::Write;

use crate::cli::advice::explain;
use crate::read::detect::cases::check_cases;
use crate::testing::{Command, assert_mentions, gzip, pipes};

/// Returns a table of forty prices. `spell` formats a price from its thousands, units and cents.
fn prices(separator: &str, spell: fn(usize, usize, usize) -> String) -> String {
    let row = |id: usize| {
        format!(
            "{id}{separator}café {id}{separator}{}\n",
            spell(1 + id % 7, id * 37 % 1000, id * 11 % 100)
        )
    };
    ["id", "item", "Price\n"].join(separator) + &(0..40).map(row).collect::<String>()
}

/// Formats a price with a decimal point and no thousands separator.
fn point(thousands: usize, units: usize, cents: usize) -> String {
    format!("{thousands}{units:03}.{cents:02}")
}

fn utf_16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// Compresses `bytes` as one BGZF block: a gzip member whose header records its own length minus 1.
fn bgzf(bytes: &[u8]) -> Vec<u8> {
    let member = |size: u16| {
        let builder =
            flate2::GzBuilder::new().extra([b"BC\x02\0", &size.to_le_bytes()[..]].concat());
        let mut encoder = builder.write(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    };
    member(member(0).len() as u16 - 1)
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.include_checksum(true).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// Returns the same table of prices saved in many ways, each with a label.
fn forms() -> Vec<(&'static str, Vec<u8>)> {
    let clean = prices(",", point);
    let (front, back) = clean.as_bytes().split_at(300);
    let texts = [
        ("byte-order mark", format!("\u{feff}{clean}")),
        ("CRLF", clean.replace('\n', "\r\n")),
        ("CR", clean.replace('\n', "\r")),
        ("mixed line ends", clean.replace("1\n", "1\r\n")),
        ("no last line end", clean.trim_end().into()),
        ("semicolons", prices(";", point)),
        ("tabs", prices("\t", point)),
        ("bars", prices("|", point)),
        ("padded fields", prices(" , ", point)),
        ("Excel's sep= line", format!("sep=:\r\n{}", prices(":", point))),
        (
            "all quoted",
            clean.lines().map(|line| format!("\"{}\"\n", line.replace(',', "\",\""))).collect(),
        ),
        ("trailing separators", clean.replace('\n', ",\n")),
        ("title", format!("Price list for May\n{clean}")),
        ("padded title", format!("Price list,,\n,,\n{clean}")),
        ("titles with commas", format!("Price list\nMade on May 1, 2024\n\n{clean}")),
        ("preamble", format!("Report,Q1,\nDate,2024,\n{clean}")),
        ("comments", format!("# exported\n# id, item, price\n{clean}")),
        ("code fence", format!("```csv\n{clean}```\n")),
        ("empty rows", format!("\n{}\n \n", clean.replace("\n2", "\n\n,,\n2"))),
        ("a column name in capitals", clean.replace("Price", " PRICE ")),
        ("decimal commas", prices(";", |t, u, c| format!("{t}{u:03},{c:02}"))),
        ("points for thousands", prices(";", |t, u, c| format!("{t}.{u:03},{c:02}"))),
        ("spaces for thousands", prices("\t", |t, u, c| format!("{t} {u:03},{c:02}"))),
        ("commas for thousands", prices(",", |t, u, c| format!("\"{t},{u:03}.{c:02}\""))),
        ("exponents", prices(",", |t, u, c| format!("+{t}.{u:03}{c:02}E3"))),
    ];
    let encoded = [
        ("UTF-16LE", utf_16(&format!("\u{feff}{clean}"), u16::to_le_bytes)),
        ("UTF-16BE", utf_16(&format!("\u{feff}{clean}"), u16::to_be_bytes)),
        ("UTF-16LE with no byte-order mark", utf_16(&clean, u16::to_le_bytes)),
        ("UTF-16BE with no byte-order mark", utf_16(&clean, u16::to_be_bytes)),
        ("Windows-1252", encoding_rs::WINDOWS_1252.encode(&clean).0.into()),
        ("gzip in two members", [gzip(front), gzip(back)].concat()),
        ("gzip padded with zeros", [gzip(clean.as_bytes()), vec![0; 512]].concat()),
        ("zstd in two frames", [zstd(front), zstd(back)].concat()),
        (
            "zstd after a skippable frame",
            [b"\x5e\x2a\x4d\x18\x01\0\0\0x", &zstd(clean.as_bytes())[..]].concat(),
        ),
        ("bgzip", [bgzf(front), bgzf(back), bgzf(b"")].concat()),
        ("gzipped UTF-16", gzip(&utf_16(&format!("\u{feff}{clean}"), u16::to_le_bytes))),
    ];
    texts.into_iter().map(|(name, text)| (name, text.into())).chain(encoded).collect()
}

#[test]
fn a_table_gives_the_same_rows_however_it_was_saved() {
    let ids = |flags, input: &[u8]| -> Result<Vec<usize>, String> {
        let outcome = Command::new(flags, input).run(7);
        outcome.report.map_err(|error| explain(&error))?;
        let id = |line: &str| {
            line.trim_start_matches('"').split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
        };
        Ok(outcome.sample.split(['\r', '\n']).filter_map(id).collect())
    };
    for flags in ["--csv -k all", "-k 9 -w 3", "-k 9 -w price", "-k 30% -w price", "--csv -p 0.3"] {
        let expected = ids(flags, prices(",", point).as_bytes());
        assert!(expected.as_ref().is_ok_and(|ids| ids.len() >= 9));
        check_cases(forms(), |bytes| {
            assert_eq!(ids(flags, &bytes), expected, "with {flags}");
        });
    }
}

#[test]
fn a_file_has_the_same_records_as_a_first_input_and_as_a_later_one() {
    let banner = ("banner", format!("Details,,Values\n{}", prices(",", point)).into());
    check_cases(forms().into_iter().chain([banner]), |bytes| {
        for flags in ["--csv", "-w 3", "-w price"] {
            let records = |copies| {
                let report =
                    Command::new(flags, "").reading(pipes(vec![&bytes; copies])).run(1).report;
                report.map(|report| report.tally.records).map_err(|error| error.to_string())
            };
            assert_eq!(records(2), records(1).map(|once| 2 * once), "with {flags}");
        }
    });
}

#[test]
fn records_are_printed_byte_for_byte() {
    // Each case has the flags, the input, and the expected output if it differs from the input.
    let cases = [
        ("a byte-order mark stays on a header", ("-w w", "\u{feff}\"id\",\"w\"\n1,2\n", None)),
        ("a byte-order mark is dropped from lines", ("", "\u{feff}a\nb\n", Some("a\nb\n"))),
        ("a byte-order mark is dropped from a record", ("-w 2", "\u{feff}a,1\n", Some("a,1\n"))),
        ("an inch mark", ("--csv", "id,part\n1,3\" bolt\n2,nut\n3,washer\n", None)),
        ("needless quotes and CRLF", ("--csv --no-header", "\"007\",x\r\n", None)),
        ("a missing final CRLF is added", ("--csv", "a,b\r\n1,\"x\"", Some("a,b\r\n1,\"x\"\r\n"))),
        (
            "a missing final CR is added",
            ("--csv", "a,b\r1,\"x\ny\"\r2,z", Some("a,b\r1,\"x\ny\"\r2,z\r")),
        ),
        ("blank lines, NUL and a quote", ("", "\n\na\0b\n \n\"\n", None)),
        ("a progress bar", ("", "10%\r50%\rdone\nnext\n", None)),
        ("NUL as the line end", ("-z", "a\nb\0c", Some("a\nb\0c\0"))),
        ("skipped lines", ("--skip 2", "a\nb\nc\n", Some("c\n"))),
        ("skipping past the end", ("--skip 9 -H", "a\nb\n", Some(""))),
        ("a header with no line end", ("--csv", "a,b", Some("a,b\n"))),
        ("only empty rows", ("--csv", "\n,,\n", Some(""))),
        ("empty input", ("-w w", "", None)),
        ("an unclosed quote with --no-quotes", ("--csv --no-quotes", "a,b\n1,\"x\n2,y\n", None)),
        (
            "mixed line ends with --line-end cr",
            ("--line-end cr", "a\rb\nc\r\n\rd", Some("a\rb\nc\r\n\rd\r")),
        ),
        (
            "--line-end crlf adds a missing final CRLF",
            ("--line-end crlf", "a\nb", Some("a\nb\r\n")),
        ),
        ("Latin-1 is converted to UTF-8", ("--encoding latin1", "é\n", Some("Ã©\n"))),
    ];
    check_cases(cases, |(flags, input, expected)| {
        let sample = Command::new(&format!("-k all --keep-order {flags}"), input).sample(1);
        assert_eq!(sample, expected.unwrap_or(input));
    });
}

#[test]
fn a_last_line_without_a_line_end_is_not_joined_to_the_next_file() {
    let command = Command::new("-k all --keep-order --csv", "")
        .reading(pipes(["a,b\n1,\"x\"", "\u{feff}a,b\n2,y"]));
    assert_eq!(command.sample(1), "a,b\n1,\"x\"\n2,y\n");
}

#[test]
fn layouts_are_detected() {
    // Each case has the flags, the input, and the expected result: whether there is a header, the
    // number of records, and their total weight.
    let cases = [
        ("plain lines", ("", "1\n2\n3\n", (false, 3, 0.0))),
        ("an inch mark", ("--csv", "id,part\n1,3\" bolt\n2,nut\n3,washer\n", (true, 3, 0.0))),
        ("decimal commas", ("-w 2", "item;price\ntea;2,5\nrice;1.250,75\n", (true, 2, 1253.25))),
        ("no header", ("-w 2", "tea,2\nrice,3\n", (false, 2, 5.0))),
        ("a stated header", ("-w 2 -H", "tea,2\nrice,3\n", (true, 1, 3.0))),
        (
            "NA is a bad weight and not a header",
            ("-w 2 --skip-bad", "tea,NA\nrice,3\n", (false, 2, 3.0)),
        ),
        ("a year as a column name", ("-w 2020", "land,2019,2020\nx,1,2\ny,3,4\n", (true, 2, 6.0))),
        (
            "uniq -c with varying words",
            ("-w 1", "      3 one, two\n     12 three\n      1 \n", (false, 3, 16.0)),
        ),
        ("uniq -c with commas", ("-w 1", "      3 a,b\n      4 c,d\n", (false, 2, 7.0))),
        ("the output of du", ("-w 1", "12\t./some dir\n4\t./other\n", (false, 2, 16.0))),
        ("one column of integers", ("-w 1", "1\n2\n3\n", (false, 3, 6.0))),
        ("one column with some decimal commas", ("-w 1", "2,5\n3\n4,25\n5\n", (false, 4, 14.75))),
        ("decimal commas under the named header", ("-w w", "w\n2,5\n3,5\n", (true, 2, 6.0))),
        (
            "the output of ps",
            (
                "-w %CPU",
                "USER  %CPU COMMAND\nroot   1.5 sh -c a,b\nme     2.0 top\n",
                (true, 2, 3.5),
            ),
        ),
        (
            "colour codes are not comments",
            ("-w 2", "#ff0000,3\n#00ff00,4\nblue,5\n", (false, 3, 12.0)),
        ),
        ("a header written as a comment", ("-w 2", "# x,w\n1,2\n3,4\n", (true, 2, 6.0))),
        ("a comment above a table", ("-w 2", "# made by a script\n1,2\n3,4\n", (false, 2, 6.0))),
        ("an unnamed index column", ("-w 2", ",w\n0,2\n1,4\n", (true, 2, 6.0))),
        (
            "a banner above the header",
            ("-w w", "Details,,Values\nid,name,w\n1,x,2\n", (true, 1, 2.0)),
        ),
        (
            "a stated decimal point",
            ("-w 1 --decimal point", "1,250\n900\n12,000\n", (false, 3, 14150.0)),
        ),
        ("a stated decimal comma", ("-w 1 --decimal comma", "1,5\n2\n3,5\n", (false, 3, 7.0))),
        ("decimal commas in the first rows", ("-w 1", "10,5\n20,25\n3\n", (false, 3, 33.75))),
        (
            "a log with commas in timestamps",
            (
                "-g 1",
                "2024-01-01 10:00:01,123 INFO x\n2024-01-01 10:00:02,456 WARN y\n",
                (false, 2, 2.0),
            ),
        ),
        (
            "a table with timestamps",
            ("-g 2", "2024-01-01 10:00:01,a,b\n2024-01-01 10:00:02,c,d\n", (false, 2, 2.0)),
        ),
        (
            "a title with a comma",
            ("--csv -p 1", "Report, Q1\nname,city,n\nBob,x,1\nAl,y,2\n", (true, 2, 0.0)),
        ),
        (
            "a comma in a column name",
            ("--csv -p 1", "name;Preis, EUR\nBob;\"x\ny\"\n", (true, 1, 0.0)),
        ),
        (
            "titles padded to the table's width",
            ("--csv", "Report,Q1,\nDate,2024,\nid,name,w\n1,a,2\n2,b,3\n", (true, 2, 0.0)),
        ),
        (
            "a comma in the title of a semicolon table",
            ("-w 2", "Report, Q1\nname;n\nBob;1,5\nAl;2,5\n", (true, 2, 4.0)),
        ),
        ("hashtags are not comments", ("-w 2", "#rust 50\n#go 20\ncats 3\n", (false, 3, 73.0))),
        (
            "a short first row with --no-header",
            ("--csv --no-header", "a\nb,\"x\ny\"\nc,z\n", (false, 3, 0.0)),
        ),
        ("an exact name beats one that differs in case", ("-w W", "w,W\n1,2\n", (true, 1, 2.0))),
        ("extra empty cells", ("-w w", "a,w\nx,1,,\ny,2\n", (true, 2, 3.0))),
        (
            "a comma as the thousands separator",
            ("-w w --decimal point", "a;w\nx;1,250\n", (true, 1, 1250.0)),
        ),
        (
            "a comma as the decimal mark",
            ("-w w --decimal comma", "a;w\nx;1,250\n", (true, 1, 1.25)),
        ),
        (
            "--lines ignores quotes and widths",
            ("-w w --lines", "a,w,b\n\"x,1\ny,2,z,z\n", (true, 2, 3.0)),
        ),
        ("short rows", ("--csv", "version,name,release,eol\n1,a,x\n2,b,y\n3,c\n", (true, 3, 0.0))),
        (
            "short rows with a weight",
            ("-w 1", "version,name,release,eol\n1,a b,x\n2,b,y,z\n3,c\n4,d\n", (true, 4, 10.0)),
        ),
        (
            "short rows that lack the key",
            (
                "-g 4",
                "version,name,release,eol\n1,a b,x\n2,b c d e,y,z\n3,c\n4,d\n",
                (true, 4, 4.0),
            ),
        ),
        ("one column with a space in a value", ("--csv", "name\nAnn\nBob Lee\n", (true, 2, 0.0))),
        ("TSV with a quoted line break", ("--tsv", "a\tb\n1\t\"x\ny\"\n2\tz\n", (true, 2, 0.0))),
        (
            "TSV with quotes as text",
            ("--tsv", "a\tb\n1\t\"x\n2\t\"so\" she said\n", (true, 2, 0.0)),
        ),
        ("TSV with ditto marks", ("--tsv", "a\tb\n1\t\"\n2\t\"\n", (true, 2, 0.0))),
        ("stated CR line ends", ("--line-end cr", "a\rb\nc\r\nd\r", (false, 4, 0.0))),
        ("stated LF line ends", ("--line-end lf", "a\rb\rc", (false, 1, 0.0))),
        (
            "stated backslash escapes",
            ("--escape backslash", "a,b\n1,\"x \\\"y\nz\"\n2,\"\\\\\"\n", (true, 2, 0.0)),
        ),
        (
            "--csv turns quoting on between tabs",
            ("--csv -d tab", "a\tb\n1\t\"\n2\t\"\n", (true, 1, 0.0)),
        ),
        (
            "a log with commas in prose",
            ("-g 1", "a GET / (X, like Y)\nb GET /c (X, like Y)\n", (false, 2, 2.0)),
        ),
    ];
    check_cases(cases, |(flags, input, expected)| {
        let tally = Command::new(flags, input).run(1).report.unwrap().tally;
        let found = (tally.layout.unwrap().header.is_some(), tally.records, tally.total_weight);
        assert_eq!(found, expected);
    });
}

#[test]
fn a_column_name_in_utf_8_matches_a_header_in_windows_1252() {
    assert_eq!(Command::new("-w größe", b"id,Gr\xf6\xdfe\n7,1\n").numbers(1), [7]);
}

#[test]
fn values_under_a_one_word_header_are_not_split_at_blanks() {
    assert_eq!(Command::new("-g city", "city\nNew York\nNew Delhi\n").sample(1).lines().count(), 3);
}

#[test]
fn titles_empty_rows_and_a_total_row_get_notes() {
    let outcome =
        Command::new("-k all -w n", "Sales in May\nitem,n\ntea,1\n\n,\nrice,2\nTotal,3\n\n").run(1);
    assert_mentions(
        &outcome.notes,
        &[
            ":1: skipped 1 title line",
            "Sales in May",
            "2 empty rows",
            ":7: the last row looks like a total",
        ],
    );
    assert_eq!(outcome.report.unwrap().drawn, 3);
    assert_eq!(Command::new("-w n", "item,n\nTotal,1\nrice,2\n\n").run(1).notes, "");
}

#[test]
fn a_tab_separated_field_that_may_span_lines_gets_a_note() {
    let input = "a\tb\n1\t5\" pipe\n2\t\"so\" she said\n3\t\"x\ny\"\n";
    assert_mentions(&Command::new("--tsv -p 1", input).run(1).notes, &[":4:", "--csv -d tab"]);
    assert_eq!(Command::new("--tsv -p 1 --no-quotes", input).run(1).notes, "");
}

#[test]
fn bgzip_without_its_end_of_file_block_is_reported_as_truncated() {
    for compressed in [bgzf(b"a\n"), [bgzf(b"a\n"), gzip(b"b\n")].concat()] {
        assert_mentions(&Command::new("", compressed).error(), &["cut short", "end-of-file block"]);
    }
}

#[test]
fn a_truncated_or_corrupt_stream_is_an_error() {
    let text = crate::testing::numbered_lines(300);
    for (format, compressed) in [("gzip", gzip(text.as_bytes())), ("zstd", zstd(text.as_bytes()))] {
        for length in 4..compressed.len() {
            assert_mentions(
                &Command::new("", &compressed[..length]).error(),
                &[format, "cut short"],
            );
        }
        let mut corrupt = compressed.clone();
        corrupt[compressed.len() / 2] ^= 1;
        assert_mentions(&Command::new("", corrupt).error(), &[format]);
        assert_mentions(
            &Command::new("", [&compressed[..], b"and then some text"].concat()).error(),
            &[format, "corrupt", "stray bytes"],
        );
    }
}
