//! Encodes and decodes one line of a partial sample. `writer.rs` encodes the lines that `--shard`
//! prints, and `merge.rs` decodes the lines that `--merge` reads.
//!
//! Users store these lines, so every later release must be able to read them. Any change to the
//! format needs a new version number, and the decoder for the old version must stay.

use std::borrow::Cow;
use std::fmt::{Display, Write};
use std::str::FromStr;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, percent_encode};

use crate::message::quoted;
use crate::read::syntax::{Amount, NumberUnit};
use crate::sampling::{ArrivalTime, Replacement, Weight};

/// The first field of every line, which identifies the format.
const MAGIC: &str = "rsample-partial";
const VERSION: u64 = 1;
const UNIT_KEY: &str = ",unit=";
/// The ASCII bytes that are percent-encoded inside a field. Spaces separate fields, and commas
/// separate column names. Bytes outside ASCII are always encoded.
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'%').add(b',');

/// The settings that partial samples must have in common to be merged.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    pub replacement: Replacement,
    /// The options that affect the sample, such as `weights=1,keys=0,lines=1,end=line`. A merge
    /// compares this text and does not parse it.
    pub options: String,
    /// The layout of the shard's input, or `None` if the input was completely empty.
    pub shape: Option<InputShape>,
}

/// The layout of a shard's input: how its columns were read, and what header it had.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputShape {
    /// The delimiter and the columns that were read, such as `separator=2c,weight=2,keys=`. A merge
    /// compares this text and does not parse it.
    pub columns: String,
    /// The unit of the weights. It is stored after `columns`, unless the weights are plain numbers.
    pub unit: NumberUnit,
    /// The header as it is printed above the sample. Empty if the input has no header.
    pub header: Vec<u8>,
    /// The column names in the header. Empty if the input has no header.
    pub names: Vec<Vec<u8>>,
}

/// The contents of a partial sample's `head` line, the summary that is written last. Its totals let
/// a merge detect that one of the other lines is missing, repeated or replaced.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PartialHead {
    /// The `-k` that the partial sample was made with. `-k all` is stored as `u64::MAX`.
    pub k: u64,
    /// The totals of all the lines in the partial sample except the `head` line itself.
    pub totals: Totals,
    pub settings: Settings,
}

/// A number of lines, and the wrapping sum of their checksums.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Totals {
    pub lines: u64,
    pub checksums: u64,
}

impl Totals {
    pub fn add(&mut self, more: Self) {
        self.lines += more.lines;
        self.checksums = self.checksums.wrapping_add(more.checksums);
    }
}

/// The contents of a `shard` line, which describes one shard that went into the partial sample. A
/// partial that was made by merging has one such line for each original shard.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    pub shard: String,
    pub seed: u64,
    /// The number of records that the shard read, not counting those that it skipped as invalid.
    pub records: u64,
}

/// A record's position in the combined input: its shard, and its number in that shard. Origins sort
/// as if the shards were concatenated in order of name.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Origin<'a> {
    pub shard: Cow<'a, str>,
    pub number: u64,
}

impl Origin<'_> {
    pub fn into_owned(self) -> Origin<'static> {
        Origin { shard: self.shard.into_owned().into(), number: self.number }
    }
}

/// The contents of a `record` line: a record that may end up in the merged sample.
#[derive(Clone, Debug, PartialEq)]
pub struct PartialRecord<'a> {
    pub time: ArrivalTime,
    pub origin: Origin<'a>,
    pub weight: Weight,
    /// The key of the record's group, which is empty without `-g`.
    pub key: Cow<'a, [u8]>,
    /// The position of the group's first record, which decides the order in which groups print.
    pub group_origin: Origin<'a>,
    pub record: RecordBytes<'a>,
}

/// The bytes of a record, either as they were in the input or still percent-encoded. A merge
/// discards most of the records that it reads, so it decodes only those that it keeps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RecordBytes<'a> {
    Plain(&'a [u8]),
    Escaped(&'a str),
}

impl<'a> RecordBytes<'a> {
    /// Returns the record's original bytes, decoding them if necessary.
    pub fn plain(self) -> Cow<'a, [u8]> {
        match self {
            Self::Plain(bytes) => bytes.into(),
            Self::Escaped(text) => percent_decode_str(text).into(),
        }
    }
}

/// The three kinds of line in a partial sample: `head`, `shard` and `record`.
#[derive(Clone, Debug, PartialEq)]
pub enum Content<'a> {
    Head(PartialHead),
    Member(Member),
    /// A `record` line. The number is the partial sample's size `k`. Every record line repeats it,
    /// so that a merge knows how many records to keep before it has read the `head` line.
    Record(u64, PartialRecord<'a>),
}

/// One line of a partial sample. Every line names the partial sample that it belongs to, so lines
/// of different ones can be mixed in any order.
#[derive(Clone, Debug, PartialEq)]
pub struct PartialLine<'a> {
    pub partial: Cow<'a, str>,
    pub content: Content<'a>,
}

fn escaped(bytes: &[u8]) -> impl Display {
    percent_encode(bytes, ESCAPED)
}

impl<'a> PartialLine<'a> {
    /// Returns the line's text, including its checksum and line feed. Also returns the checksum as
    /// a number, for the total in the `head` line.
    pub fn encode(&self) -> (String, u32) {
        let mut text = format!("{MAGIC} {VERSION} {} ", escaped(self.partial.as_bytes()));
        let origin =
            |origin: &Origin<'_>| format!("{} {}", escaped(origin.shard.as_bytes()), origin.number);
        // Writing to a string cannot fail.
        let _ = match &self.content {
            Content::Head(PartialHead { k, totals: Totals { lines, checksums }, settings }) => {
                let draws = match settings.replacement {
                    Replacement::Without => "distinct",
                    Replacement::With => "replace",
                };
                let _ = write!(text, "head {k} {lines} {checksums} {draws} {} ", settings.options);
                match &settings.shape {
                    // An empty input has no layout, so its columns, names and header are written as
                    // three empty fields. All that remains of them is the two spaces between them.
                    None => write!(text, "  "),
                    Some(InputShape { columns, unit, header, names }) => {
                        let names: Vec<_> =
                            names.iter().map(|name| escaped(name).to_string()).collect();
                        let key = if unit.symbol().is_empty() { "" } else { UNIT_KEY };
                        let unit = escaped(unit.symbol());
                        let _ = write!(text, "{columns}{key}{unit} {} ", names.join(","));
                        // A header can take much of the memory, so reserve no more than it needs.
                        let length: usize = percent_encode(header, ESCAPED).map(str::len).sum();
                        text.reserve_exact(length + " checksum\n".len());
                        write!(text, "{}", escaped(header))
                    }
                }
            }
            Content::Member(Member { shard, seed, records }) => {
                write!(text, "shard {} {seed} {records}", escaped(shard.as_bytes()))
            }
            Content::Record(k, record) => write!(
                text,
                "record {k} {:016x} {} {:e} {} {} {}",
                record.time.to_bits(),
                origin(&record.origin),
                record.weight.get(),
                escaped(&record.key),
                origin(&record.group_origin),
                escaped(&record.record.plain()),
            ),
        };
        let checksum = crc32fast::hash(text.as_bytes());
        let _ = writeln!(text, " {checksum:08x}");
        (text, checksum)
    }

    /// Parses a line, and returns it with its checksum. The error is a message for the user.
    pub fn decode(bytes: &'a [u8]) -> Result<(Self, u32), String> {
        // Ignore trailing white space, because Hadoop streaming appends a tab to any line that does
        // not contain one.
        let bytes = bytes.trim_ascii_end();
        Self::decode_version_1(bytes).ok_or_else(|| Self::decode_error(bytes))
    }

    fn decode_error(bytes: &[u8]) -> String {
        let mut start = bytes.split(|&byte| byte == b' ');
        if start.next() != Some(MAGIC.as_bytes()) {
            return format!(
                "{} is not a line of a partial sample; --merge reads only the output of --shard",
                quoted(bytes)
            );
        }
        let version = start.next().and_then(|text| str::from_utf8(text).ok()?.parse::<u64>().ok());
        let shard =
            quoted(&Cow::from(percent_encoding::percent_decode(start.next().unwrap_or(b""))));
        match version {
            Some(version) if version > VERSION => format!(
                "shard {shard} is in format version {version}, and this rsample reads up to \
                 version {VERSION}; merge with a newer rsample"
            ),
            _ => format!(
                "shard {shard} has a damaged line; copy its partial sample again, or rerun --shard"
            ),
        }
    }

    /// Parses a line of format version 1. Returns `None` if the line is malformed, has another
    /// version or does not match its checksum.
    fn decode_version_1(bytes: &'a [u8]) -> Option<(Self, u32)> {
        let (text, checksum) = str::from_utf8(bytes).ok()?.rsplit_once(' ')?;
        let checksum = u32::from_str_radix(checksum, 16).ok().filter(|_| checksum.len() == 8)?;
        let mut fields = Words(Some(text));
        if fields.raw()? != MAGIC
            || fields.raw()? != "1"
            || checksum != crc32fast::hash(text.as_bytes())
        {
            return None;
        }
        let partial = fields.text()?;
        let content = match fields.raw()? {
            "head" => Content::Head(fields.head()?),
            "shard" => Content::Member(Member {
                shard: fields.text()?.into(),
                seed: fields.number()?,
                records: fields.number()?,
            }),
            "record" => Content::Record(fields.number()?, fields.record()?),
            _ => return None,
        };
        fields.raw().is_none().then_some((Self { partial, content }, checksum))
    }
}

/// A cursor over the space-separated fields of a line. It holds the unread text, or `None` once the
/// last field has been read. Each method consumes fields, and returns `None` if one is missing or
/// invalid.
struct Words<'a>(Option<&'a str>);

impl<'a> Words<'a> {
    /// Returns the next field without percent-decoding it.
    fn raw(&mut self) -> Option<&'a str> {
        let rest = self.0.take()?;
        let Some(length) = memchr::memchr(b' ', rest.as_bytes()) else { return Some(rest) };
        self.0 = Some(&rest[length + 1..]);
        Some(&rest[..length])
    }

    fn number<T: FromStr>(&mut self) -> Option<T> {
        self.raw()?.parse().ok()
    }

    fn bytes(&mut self) -> Option<Cow<'a, [u8]>> {
        Some(percent_decode_str(self.raw()?).into())
    }

    fn text(&mut self) -> Option<Cow<'a, str>> {
        let raw = self.raw()?;
        if raw.contains('%') {
            percent_decode_str(raw).decode_utf8().ok()
        } else {
            Some(raw.into())
        }
    }

    fn origin(&mut self) -> Option<Origin<'a>> {
        Some(Origin { shard: self.text()?, number: self.number()? })
    }

    fn head(&mut self) -> Option<PartialHead> {
        let k = self.number()?;
        let totals = Totals { lines: self.number()?, checksums: self.number()? };
        let replacement = match self.raw()? {
            "distinct" => Replacement::Without,
            "replace" => Replacement::With,
            _ => return None,
        };
        let (options, columns, names) = (self.raw()?.into(), self.raw()?, self.raw()?);
        let header = self.bytes()?.into_owned();
        let names = names.split(',').filter(|_| !header.is_empty());
        let names = names.map(|name| percent_decode_str(name).collect()).collect();
        let (columns, symbol) = columns.split_once(UNIT_KEY).unwrap_or((columns, ""));
        let unit = Amount::of(&[b"1", &*Cow::from(percent_decode_str(symbol))].concat())?.unit;
        let shape = (!columns.is_empty()).then(|| InputShape {
            columns: columns.into(),
            unit,
            header,
            names,
        });
        Some(PartialHead { k, totals, settings: Settings { replacement, options, shape } })
    }

    fn record(&mut self) -> Option<PartialRecord<'a>> {
        // Reject a time whose top 8 bits are all set. No real one is that large, and drawing with
        // replacement adds to the time, which could then overflow.
        let time = u64::from_str_radix(self.raw()?, 16).ok().filter(|bits| bits >> 56 != 0xff)?;
        Some(PartialRecord {
            time: ArrivalTime::from_bits(time),
            origin: self.origin()?,
            weight: Weight::new(self.number()?).ok().filter(|&weight| weight > Weight::ZERO)?,
            key: self.bytes()?,
            group_origin: self.origin()?,
            record: RecordBytes::Escaped(self.raw()?),
        })
    }
}
