//! The flags that divide a sample among groups and files: their values, and what they mean together.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::PathBuf;

use clap::ValueEnum;
use clap::builder::{OsStringValueParser, TypedValueParser};

use super::args::Args;
use super::values::{self, Parsed};
use crate::draw::{CostLimit, Sizing};
use crate::records::Column;
use crate::sampling::SampleSize;

/// Every fold has its name in memory, and a file to sync.
const MOST_FOLDS: u64 = 1_000_000;
pub const FOLD_NUMBER: &[u8] = b"{}";

/// The value of `-k`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    Size(SampleSize),
    Smallest,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Allocation {
    /// In proportion to the groups' sizes, so that every record has the same chance
    Proportional,
    /// The same from each, as far as small groups allow
    Equal,
}

/// A value of `--split` or `--quota`.
#[derive(Clone, Debug)]
pub struct NamedSize {
    pub name: OsString,
    pub size: SampleSize,
}

/// The value of `--budget`.
#[derive(Clone, Debug)]
pub struct Spend {
    pub column: Option<Column>,
    pub limit: CostLimit,
}

pub fn count(text: &str) -> Parsed<Count> {
    if text == "min" { Ok(Count::Smallest) } else { values::quota(text).map(Count::Size) }
}

pub fn folds(text: &str) -> Parsed<u64> {
    let count = values::whole(text).ok().filter(|count| (1..=MOST_FOLDS).contains(count));
    count.ok_or("give a whole number from 1 to a million")
}

/// The name may have `=` in it too.
pub fn named_size() -> impl TypedValueParser<Value = NamedSize> {
    OsStringValueParser::new().try_map(|text| {
        let text = text.as_bytes();
        let sign = memchr::memrchr(b'=', text)
            .ok_or("give a name, then = and a size such as 500 or 10%")?;
        let size = values::quota(&String::from_utf8_lossy(&text[sign + 1..]))?;
        Parsed::Ok(NamedSize { name: OsStr::from_bytes(&text[..sign]).into(), size })
    })
}

pub fn spend(text: &str) -> Parsed<Spend> {
    let Some((column, amount)) = text.rsplit_once('=') else {
        let bytes = values::size(text)
            .map_err(|_| "give a size such as 100M, or a column and a total such as tokens=1e9")?;
        return Ok(Spend { column: None, limit: CostLimit::Bytes(bytes) });
    };
    let amount = amount.parse().ok().filter(|amount| (0.0..=f64::MAX).contains(amount));
    let limit = CostLimit::Column(amount.ok_or("give the total as a number, such as tokens=1e9")?);
    Ok(Spend { column: Some(values::column(column)?), limit })
}

pub fn sizing(args: &Args) -> Sizing {
    match args.allocate {
        Some(Allocation::Proportional) => Sizing::Proportional,
        Some(Allocation::Equal) => Sizing::Equal,
        None if args.count == Some(Count::Smallest) => Sizing::Smallest,
        None if args.folds.is_some() => Sizing::Folds,
        None if !args.split.is_empty() => {
            Sizing::Splits(args.split.iter().map(|split| split.size).collect())
        }
        None if !args.quota.is_empty() => Sizing::Quotas(
            args.quota.iter().map(|quota| (quota.name.as_bytes().into(), quota.size)).collect(),
        ),
        None => Sizing::EachGroup,
    }
}

/// The file for each part of the sample. There is none for standard output.
pub fn part_paths(args: &Args) -> Vec<PathBuf> {
    match (args.folds, &args.output) {
        (Some(folds), Some(pattern)) => {
            (1..=folds).map(|fold| numbered(pattern.as_os_str(), fold)).collect()
        }
        (None, Some(output)) => vec![output.clone()],
        (_, None) => args.split.iter().map(|split| split.name.clone().into()).collect(),
    }
}

fn numbered(pattern: &OsStr, number: u64) -> PathBuf {
    let (mut rest, mut name) = (pattern.as_bytes(), Vec::new());
    while let Some(at) = memchr::memmem::find(rest, FOLD_NUMBER) {
        name.extend([&rest[..at], number.to_string().as_bytes()].concat());
        rest = &rest[at + FOLD_NUMBER.len()..];
    }
    name.extend(rest);
    OsString::from_vec(name).into()
}
