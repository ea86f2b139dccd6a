//! One line of a partial sample.
//!
//! Users store these lines, so every later release must read them. A change of form needs a new
//! version number, and a reader for the old one.

use std::borrow::Cow;
use std::fmt::{Display, Write};
use std::str::FromStr;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, percent_encode};

use crate::message::quoted;
use crate::sampling::{ArrivalTime, Replacement, Weight};

const MAGIC: &str = "rsample-partial";
const VERSION: u64 = 1;
const ESCAPED: &AsciiSet = &CONTROLS.add(b' ').add(b'%').add(b',');

/// What partials must have in common to be merged.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    pub replacement: Replacement,
    /// The options that matter, as text to compare.
    pub options: String,
    /// Unknown for a shard with no input at all.
    pub shape: Option<InputShape>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputShape {
    /// The separator and the columns read, as text to compare.
    pub columns: String,
    /// The header as it is printed, and its names. Both are empty if there is none.
    pub header: Vec<u8>,
    pub names: Vec<Vec<u8>>,
}

/// The line that vouches for all the others of its partial.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PartialHead {
    pub k: u64,
    pub lines: u64,
    pub checksums: u64,
    pub settings: Settings,
}

/// A shard that went into the partial.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    pub shard: String,
    pub seed: u64,
    pub records: u64,
}

/// A record's place in the whole: shards go in order of name.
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

/// A record that may be in the final sample.
#[derive(Clone, Debug, PartialEq)]
pub struct Pick<'a> {
    pub time: ArrivalTime,
    pub origin: Origin<'a>,
    pub weight: Weight,
    pub key: Cow<'a, [u8]>,
    /// Where the key first appeared.
    pub group_origin: Origin<'a>,
    pub record: Record<'a>,
}

/// Most records that a merge reads lose, and are never decoded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Record<'a> {
    Plain(&'a [u8]),
    Escaped(&'a str),
}

impl<'a> Record<'a> {
    pub fn plain(self) -> Cow<'a, [u8]> {
        match self {
            Self::Plain(bytes) => bytes.into(),
            Self::Escaped(text) => percent_decode_str(text).into(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Content<'a> {
    Head(PartialHead),
    Member(Member),
    /// With the partial's `k`, so that a merge can prune before it has seen the head.
    Pick(u64, Pick<'a>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct PartialLine<'a> {
    pub partial: Cow<'a, str>,
    pub content: Content<'a>,
}

fn escaped(bytes: &[u8]) -> impl Display {
    percent_encode(bytes, ESCAPED)
}

impl<'a> PartialLine<'a> {
    /// The text, with its line feed, and the checksum in it.
    pub fn encode(&self) -> (String, u32) {
        let mut text = format!("{MAGIC} {VERSION} {} ", escaped(self.partial.as_bytes()));
        let origin =
            |origin: &Origin<'_>| format!("{} {}", escaped(origin.shard.as_bytes()), origin.number);
        // Writing to a string cannot fail.
        let _ = match &self.content {
            Content::Head(PartialHead { k, lines, checksums, settings }) => {
                let draws = match settings.replacement {
                    Replacement::Without => "distinct",
                    Replacement::With => "replace",
                };
                let shape = settings.shape.as_ref().map_or("  ".into(), |shape| {
                    let names: Vec<_> =
                        shape.names.iter().map(|name| escaped(name).to_string()).collect();
                    format!("{} {} {}", shape.columns, names.join(","), escaped(&shape.header))
                });
                write!(text, "head {k} {lines} {checksums} {draws} {} {shape}", settings.options)
            }
            Content::Member(Member { shard, seed, records }) => {
                write!(text, "shard {} {seed} {records}", escaped(shard.as_bytes()))
            }
            Content::Pick(k, pick) => write!(
                text,
                "record {k} {:016x} {} {:e} {} {} {}",
                pick.time.to_bits(),
                origin(&pick.origin),
                pick.weight.get(),
                escaped(&pick.key),
                origin(&pick.group_origin),
                escaped(&pick.record.plain()),
            ),
        };
        let checksum = crc32fast::hash(text.as_bytes());
        (format!("{text} {checksum:08x}\n"), checksum)
    }

    /// The line and its checksum, or what is wrong with it.
    pub fn decode(bytes: &'a [u8]) -> Result<(Self, u32), String> {
        // Hadoop streaming adds a tab to a line that has none.
        let bytes = bytes.trim_ascii_end();
        Self::decode_version_1(bytes).ok_or_else(|| Self::explain(bytes))
    }

    /// Why a line cannot be read.
    fn explain(bytes: &[u8]) -> String {
        let mut start = bytes.split(|&byte| byte == b' ');
        if start.next() != Some(MAGIC.as_bytes()) {
            return format!(
                "{} is not a line of a partial sample; --merge reads what --shard printed",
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
            _ => format!("shard {shard} has a damaged line; copy or make it again"),
        }
    }

    fn decode_version_1(bytes: &'a [u8]) -> Option<(Self, u32)> {
        let (text, checksum) = str::from_utf8(bytes).ok()?.rsplit_once(' ')?;
        let checksum = u32::from_str_radix(checksum, 16).ok().filter(|_| checksum.len() == 8)?;
        let mut fields = Fields(Some(text));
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
            "record" => Content::Pick(fields.number()?, fields.pick()?),
            _ => return None,
        };
        fields.raw().is_none().then_some((Self { partial, content }, checksum))
    }
}

/// What is left of a line, unless its last field has been taken.
struct Fields<'a>(Option<&'a str>);

impl<'a> Fields<'a> {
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
        let (k, lines, checksums) = (self.number()?, self.number()?, self.number()?);
        let replacement = match self.raw()? {
            "distinct" => Replacement::Without,
            "replace" => Replacement::With,
            _ => return None,
        };
        let (options, columns, names) = (self.raw()?.into(), self.raw()?, self.raw()?);
        let header = self.bytes()?.into_owned();
        let names = names.split(',').filter(|_| !header.is_empty());
        let names = names.map(|name| percent_decode_str(name).collect()).collect();
        let shape =
            (!columns.is_empty()).then(|| InputShape { columns: columns.into(), header, names });
        Some(PartialHead {
            k,
            lines,
            checksums,
            settings: Settings { replacement, options, shape },
        })
    }

    fn pick(&mut self) -> Option<Pick<'a>> {
        // No real time has all the bits of its exponent set, and adding to one could overflow.
        let time = u64::from_str_radix(self.raw()?, 16).ok().filter(|bits| bits >> 56 != 0xff)?;
        Some(Pick {
            time: ArrivalTime::from_bits(time),
            origin: self.origin()?,
            weight: Weight::new(self.number()?).ok().filter(|&weight| weight > Weight::ZERO)?,
            key: self.bytes()?,
            group_origin: self.origin()?,
            record: Record::Escaped(self.raw()?),
        })
    }
}
