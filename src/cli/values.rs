//! Parses the values of flags that are more than a plain number: columns, names, and
//! pairs such as `FILE=SIZE`.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::Duration;

use clap::builder::{OsStringValueParser, PossibleValue, PossibleValuesParser, TypedValueParser};
use encoding_rs::Encoding;

use super::numbers::{self, Parsed};
use crate::read::bytes::encoding_named;
use crate::read::columns::Column;
use crate::read::formats::{Added, FORMATS, Format};
use crate::read::syntax::{Amount, Decimal, NumberUnit, Prefix, Separator, amount};
use crate::run::engines::Engine;
use crate::run::filter::Quota;
use crate::run::plan::{Budget, Split};
use crate::sampling::SampleSize;
use crate::write::files::Destination;

/// The value of `-k`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    Size(SampleSize),
    /// `-k min`: the size of the smallest group.
    Smallest,
    /// `-k max`: the size of the largest group.
    Largest,
}

pub fn count(text: &str) -> Parsed<Count> {
    match text {
        "min" => Ok(Count::Smallest),
        "max" => Ok(Count::Largest),
        _ => numbers::sample_size(text).map(Count::Size),
    }
}

pub fn split() -> impl TypedValueParser<Value = Split> {
    OsStringValueParser::new().try_map(|text| {
        let (path, size) = name_and_size(&text)?;
        let size = numbers::sample_size(&size)?;
        Parsed::Ok(Split { output: destination(OsStr::from_bytes(path).as_ref()), size })
    })
}

/// Parses `--quota KEY=SIZE`. The size is left as text, because other flags decide whether it is a
/// count, a rate or a budget.
pub fn quota() -> impl TypedValueParser<Value = Quota<String>> {
    OsStringValueParser::new()
        .try_map(|text| name_and_size(&text).map(|(key, size)| Quota { key: key.into(), size }))
}

/// Splits `NAME=SIZE` at the last `=`, so that the name may contain that character too.
fn name_and_size(text: &OsStr) -> Parsed<(&[u8], String)> {
    let text = text.as_bytes();
    let sign =
        memchr::memrchr(b'=', text).ok_or("give a name, then = and a size such as 500 or 10%")?;
    Ok((&text[..sign], String::from_utf8_lossy(&text[sign + 1..]).into()))
}

pub fn budget(text: &str) -> Parsed<Budget> {
    let Some((name, total)) = text.rsplit_once('=') else {
        return numbers::bytes(text)
            .map(Budget::Bytes)
            .map_err(|_| "give a size such as 100M, or a column and a total such as tokens=1e9");
    };
    let (total, unit) =
        column_total(total).ok_or("give the total as a number, such as tokens=1e9")?;
    Ok(Budget::Column(column(name)?, total, unit))
}

/// Parses the size in `--quota KEY=SIZE`, when that is used with `--budget`. The size is in the
/// same unit as `budget`: bytes, or the total of a column.
pub fn group_budget(text: &str, budget: &Budget) -> Parsed<f64> {
    match (text, budget) {
        ("all", _) => Ok(f64::INFINITY),
        ("0", _) => Ok(0.0),
        (_, Budget::Bytes(_)) => numbers::bytes(text)
            .map(|bytes| bytes as f64)
            .map_err(|_| "with this --budget, give a size in bytes such as 100M, or all"),
        (_, &Budget::Column(.., unit)) => match column_total(text) {
            Some((total, own)) if own == unit || own == NumberUnit::Plain => Ok(total),
            _ => Err("with this --budget, give a total in the same unit, such as 1e9, or all"),
        },
    }
}

fn column_total(text: &str) -> Option<(f64, NumberUnit)> {
    let plain = text.parse().ok().filter(|total| (0.0..=f64::MAX).contains(total));
    let unit = Amount::of(text.as_bytes())?.unit;
    let written = || Some(amount::weight(text.as_bytes(), Decimal::Unknown, unit).ok()?.get());
    Some((plain.or_else(written)?, unit))
}

/// Returns whether `path` is `-`, which stands for standard input or standard output.
pub fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn destination(path: &Path) -> Destination {
    if is_dash(path) { Destination::Stdout } else { Destination::Path(path.into()) }
}

pub fn column(text: &str) -> Parsed<Column> {
    match Column(text.into()) {
        column
            if text.is_empty() || column.stored().and_then(|stored| stored.number()) == Some(0) =>
        {
            Err("give a header name, or a number from 1")
        }
        column => Ok(column),
    }
}

pub fn period(text: &str) -> Parsed<Duration> {
    let period = humantime::parse_duration(text).ok().filter(|period| !period.is_zero());
    period.ok_or("give a time with its unit, such as 500ms, 10s, 5m or 1h")
}

pub fn separator() -> impl TypedValueParser<Value = Separator> {
    OsStringValueParser::new().try_map(|text| match text.as_encoded_bytes() {
        b"tab" | br"\t" => Ok(Separator::TAB),
        b" " => Ok(Separator::Blanks),
        b"\"" | b"\n" | b"\r" => Err("a quote or a line end cannot separate fields"),
        &[byte] => Ok(Separator::Byte(byte)),
        _ => Err("give one byte, tab, or ' ' for runs of blanks"),
    })
}

pub fn added() -> impl TypedValueParser<Value = Added> {
    let named = |name: String| Added::ALL.into_iter().find(|field| field.name() == name);
    PossibleValuesParser::new(Added::ALL.map(Added::name))
        .try_map(move |name| named(name).ok_or("give the name of a field"))
}

pub fn engine(engines: Vec<Engine>) -> impl TypedValueParser<Value = Engine> {
    let values = engines.iter().map(|engine| PossibleValue::new(engine.name).help(engine.help));
    PossibleValuesParser::new(values).try_map(move |name| {
        engines
            .iter()
            .find(|engine| engine.name == name)
            .cloned()
            .ok_or("give the name of an engine")
    })
}

pub fn format() -> PossibleValuesParser {
    let value = |format: &Format| {
        PossibleValue::new(format.name()).aliases(&format.names[1..]).help(format.summary)
    };
    PossibleValuesParser::new(FORMATS.iter().map(value))
}

pub fn prefix(text: &str) -> Parsed<Prefix> {
    let prefix = Prefix::new(text.as_bytes()).filter(|_| !text.contains(['\r', '\n']));
    prefix.ok_or("give from 1 to 15 bytes that start a line, such as '#' or '//'")
}

pub fn encoding(text: &str) -> Parsed<&'static Encoding> {
    encoding_named(text)
        .ok_or("give an encoding such as utf-8, utf-16le, windows-1252, latin2, shift_jis or gbk")
}
