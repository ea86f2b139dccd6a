//! Defines the flags. The doc comments in this file are the text of `--help`, and the man page and
//! the shell completions are generated from the same definitions.

use std::ffi::OsString;
use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use clap::{Arg, Command, CommandFactory, FromArgMatches, Parser, ValueEnum, ValueHint};
use encoding_rs::Encoding;

use super::numbers;
use super::values::{self, Count};
use crate::read::columns::Column;
use crate::read::formats::{Added, Pattern};
use crate::read::syntax::{Prefix, Separator};
use crate::run::engines::{self, Engine};
use crate::run::filter::Quota;
use crate::run::plan::{Budget, Split};

const DRAW: &str = "What to draw";
const DATASETS: &str = "Building datasets";
const RECORDS: &str = "Records";
const RUNNING: &str = "Output and running";

/// The examples in the help, each as a description and a command.
pub const EXAMPLES: [(&str, &str); 10] = [
    ("Ten lines of a log", "rsample -k 10 app.log"),
    (
        "One line of each kind of message, and how many there are",
        "rsample -g @shape --add count app.log",
    ),
    ("Five rows, in proportion to column 3", "rsample -k 5 --weight-col 3 < sales.csv"),
    ("One line in a hundred, as they come", "tail -f app.log | rsample -p 1%"),
    ("Three lines from each hour", "rsample -k 3 -g @hour app.log"),
    ("Words by frequency", "sort words | uniq -c | rsample -k 5 -w 1"),
    ("A repeatable shuffle", "rsample --shuffle --seed 42 data.csv"),
    ("Two events of each language", "rsample -k 2 -g meta.lang events.jsonl"),
    (
        "A fifth of each label, and the rest",
        "rsample -k 20% -g label -o test.csv --rest train.csv --shuffle data.csv",
    ),
    ("One sample of two machines' logs", "rsample --merge east.part west.part"),
];

pub const EXIT_STATUS: [(u8, &str); 4] = [
    (0, "Success, also on empty input or when the reader of the only output stops early"),
    (1, "Bad data, or failed input or output"),
    (2, "Wrong usage"),
    (130, "Interrupted by Ctrl-C; if the input was a pipe, the sample so far was printed"),
];

/// The options that `-h` lists. `--help` lists every option.
const EVERYDAY: [&str; 15] = [
    "files",
    "count",
    "weight_col",
    "replace",
    "rate",
    "group_by",
    "seed",
    "format",
    "csv",
    "header",
    "keep_order",
    "shuffle",
    "output",
    "rest",
    "stats",
];

/// Returns the definition of the command line, in which `--algorithm` also offers `added`.
pub fn command(added: &[Engine]) -> Command {
    let mut engines = engines::built_in();
    for engine in added {
        let name = engine.name;
        assert!(engines.iter().all(|other| other.name != name), "two engines are named {name}");
        engines.push(engine.clone());
    }
    Args::command().mut_args(|arg| match arg.get_id().as_str() {
        "algorithm" => arg.value_parser(values::engine(engines.clone())),
        _ => arg,
    })
}

pub fn parse(
    mut command: Command,
    words: impl IntoIterator<Item: Into<OsString> + Clone>,
) -> Result<Args, clap::Error> {
    Args::from_arg_matches_mut(&mut command.try_get_matches_from_mut(words)?)
}

fn examples(count: usize) -> String {
    let listed =
        EXAMPLES.iter().take(count).map(|(what, command)| format!("  # {what}\n  {command}\n"));
    format!("Examples:\n{}", listed.collect::<String>())
}

fn closing_help() -> String {
    let statuses =
        EXIT_STATUS.map(|(status, meaning)| format!("\n  {status:<3}  {meaning}")).concat();
    format!("{}\nExit status:{statuses}", examples(usize::MAX))
}

fn hide_if_rare(arg: Arg) -> Arg {
    let is_rare = !EVERYDAY.contains(&arg.get_id().as_str());
    arg.hide_short_help(is_rare)
}

/// Print an exact random sample of lines, CSV rows or other records
///
/// rsample reads the files as one stream and prints a random sample of its records, byte for byte.
/// Without weights, every ordered sample is equally likely. A seed gives the same sample of the
/// same records, on any machine and in every release.
///
/// Separators, headers, line ends, UTF-16, gzip and zstd are detected. A column is a number from 1,
/// a name, or a computed column. COLS is a comma-separated list of them.
///
/// @NAME is computed from the whole record, and COL@NAME from one column. @shape is the kind of a log
/// message. @minute, @hour, @day and @month are the first timestamp, cut to that unit. @abs is a
/// number without its sign, @bytes is the length, and @file is the input's name.
#[derive(Clone, Debug, Parser)]
#[command(name = "rsample", version, max_term_width = 100)]
#[command(after_help = examples(4) + "\n--help lists all the options.", after_long_help = closing_help())]
#[command(mut_args = hide_if_rare)]
pub struct Args {
    /// The files to read; - or no file means standard input
    #[arg(value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub files: Vec<PathBuf>,

    /// How many to draw: 1000, 1e6, a share such as 20%, or all to shuffle [default: 1]
    ///
    /// This is reservoir sampling. If there are fewer than N records, all of them are printed. A
    /// share is rounded to the nearest record. It needs two passes over the input, so a pipe is
    /// copied to TMPDIR. With -g, min and max mean the sizes of the smallest and the largest group.
    ///
    /// A share over 100%, or max, repeats records without losing any: 250% takes every record twice,
    /// and a random half of them a third time.
    #[arg(short = 'k', long, visible_short_alias = 'n', value_name = "N", help_heading = DRAW)]
    #[arg(value_parser = values::count, allow_negative_numbers = true, value_hint = ValueHint::Other)]
    pub count: Option<Count>,

    /// Draw in proportion to the number in this column
    ///
    /// Each draw takes one of the remaining records in proportion to its weight. With several
    /// draws, a record's chance of being in the sample is therefore not proportional to its weight;
    /// see --chances and --pps. A record of weight 0 is never drawn.
    ///
    /// The numbers may share a currency or a unit, as in $4,000 and 52%. Sizes such as 28K and
    /// durations such as 500ms are scaled, and a bare K, M or G is a power of 1024.
    #[arg(short, long, value_name = "COL", help_heading = DRAW)]
    #[arg(value_parser = values::column, value_hint = ValueHint::Other)]
    pub weight_col: Option<Column>,

    /// Draw with replacement; with -k all, a bootstrap resample
    #[arg(short, long, help_heading = DRAW)]
    pub replace: bool,

    /// Keep each record with chance P (0.01 or 1%), printing as it arrives
    ///
    /// This is Bernoulli sampling, so the size of the sample varies.
    #[arg(short = 'p', long, value_name = "P", help_heading = DRAW)]
    #[arg(value_parser = numbers::rate, allow_negative_numbers = true, value_hint = ValueHint::Other)]
    pub rate: Option<f64>,

    /// Keep every Nth record from a random start, printing as it arrives
    ///
    /// This is systematic sampling.
    #[arg(long, value_name = "N", help_heading = DRAW)]
    #[arg(value_parser = numbers::positive, value_hint = ValueHint::Other)]
    pub every: Option<NonZeroU64>,

    /// Apply -k to each group of records that agree in these columns
    ///
    /// This is stratified sampling. Groups are sampled independently, and printed in order of first
    /// appearance.
    #[arg(short, long, value_name = "COLS", help_heading = DRAW, value_delimiter = ',')]
    #[arg(value_parser = values::column, value_hint = ValueHint::Other)]
    pub group_by: Vec<Column>,

    /// Draw whole clusters: records that agree in these columns stay together
    ///
    /// The size given by -k or -p then counts clusters. With -w and -k, a cluster weighs as much as
    /// all its records together. With the same seed, -p takes the same keys from every file, so the
    /// samples of related files can still be joined.
    #[arg(long, value_name = "COLS", help_heading = DRAW, value_delimiter = ',')]
    #[arg(value_parser = values::column, value_hint = ValueHint::Other)]
    pub cluster_by: Vec<Column>,

    /// Print a sample of each period (10s, 5m, 1h) of an endless input
    #[arg(long, value_name = "DURATION", help_heading = DRAW)]
    #[arg(value_parser = values::period, value_hint = ValueHint::Other)]
    pub window: Option<Duration>,

    /// Draw nothing; print each record with its chance of being in the sample
    ///
    /// The chances are accurate to 1e-9. The input may have up to a million distinct weights.
    /// Without replacement, either the sample or the rest must have at most 100,000 records.
    #[arg(long, help_heading = DRAW)]
    pub chances: bool,

    /// Make the sample repeatable; a number, or any text such as a date
    ///
    /// Anything but a number from 0 to 2^64-1 is hashed to such a number. By default the seed comes
    /// from the operating system, and --stats shows it. With the same seed, a smaller sample is the
    /// start of a larger one. The random numbers are not suitable for cryptography.
    #[arg(short, long, value_name = "SEED", help_heading = DRAW)]
    #[arg(allow_negative_numbers = true, value_hint = ValueHint::Other)]
    pub seed: Option<OsString>,

    /// The sampling engine
    #[arg(long, value_name = "NAME", default_value = "auto", help_heading = DRAW)]
    #[arg(value_parser = values::engine(engines::built_in()))]
    pub algorithm: Engine,

    /// Write SIZE records (500, 10%) to FILE; repeat it for more parts, which share no record
    ///
    /// Shares are of the whole input. With -g each group is divided in the same proportions, and
    /// with --cluster-by the sizes count clusters, unless you add --balance. --rest takes what is left.
    #[arg(long, value_name = "FILE=SIZE", allow_hyphen_values = true, help_heading = DATASETS)]
    #[arg(value_parser = values::split(), value_hint = ValueHint::Other)]
    pub split: Vec<Split>,

    /// Deal all records into N files; -o names them, with {} for the numbers 1 to N
    ///
    /// To pad the numbers so that the names sort, write {:05} instead, as in -o 'shard-{:05}.jsonl'.
    #[arg(long, value_name = "N", help_heading = DATASETS)]
    #[arg(value_parser = numbers::folds, value_hint = ValueHint::Other)]
    pub folds: Option<u64>,

    /// With --split or --folds and --seed, choose each record's part from a hash of its key
    ///
    /// Adding, removing or reordering records then never moves another record to a different part.
    /// The key is that of --cluster-by, or else the whole record. Sizes must be shares, and they are
    /// met only on average.
    #[arg(long, help_heading = DATASETS)]
    pub stable: bool,

    /// With --cluster-by and --split or --folds, make sizes count records and keep clusters whole
    ///
    /// With -g, a cluster may have records of several groups, and each part gets as near to its share
    /// of each group as a heuristic search can find.
    #[arg(long, help_heading = DATASETS)]
    pub balance: bool,

    /// Make -k the total over all groups, and divide it among them in this way
    #[arg(long, value_name = "HOW", help_heading = DATASETS)]
    pub allocate: Option<AllocationStyle>,

    /// Draw SIZE from the group with this key; other groups get -k, or nothing without -k
    ///
    /// With -p, SIZE is the group's own rate, such as 10% or all, and other groups get -p. With
    /// --budget, SIZE is the group's own budget, in the same unit, and other groups get --budget.
    #[arg(long, value_name = "KEY=SIZE", allow_hyphen_values = true, help_heading = DATASETS)]
    #[arg(value_parser = values::quota(), value_hint = ValueHint::Other)]
    pub quota: Vec<Quota<String>>,

    /// Draw until the next record would exceed a size (100M) or a column's total (tokens=1e9)
    #[arg(long, value_name = "LIMIT", help_heading = DATASETS)]
    #[arg(value_parser = values::budget, value_hint = ValueHint::Other)]
    pub budget: Option<Budget>,

    /// With -w, make each record's chance of being in the sample proportional to its weight
    #[arg(long, help_heading = DATASETS)]
    pub pps: bool,

    /// Append these fields to each record drawn
    ///
    /// count is the number of records in the record's group, or in the input if there are no groups.
    /// With --window, it is the number in that period.
    #[arg(long, value_name = "FIELDS", value_delimiter = ',', help_heading = DATASETS)]
    #[arg(value_parser = values::added())]
    pub add: Vec<Added>,

    /// Fail, and print nothing, if there are too few records for a size or a budget
    #[arg(long, help_heading = DATASETS)]
    pub strict: bool,

    /// How to read the input [default: by the first file's extension, or else lines]
    ///
    /// A pipe has no extension, so it is read as lines unless you name a column or its format.
    #[arg(long, value_name = "NAME", ignore_case = true, help_heading = RECORDS)]
    #[arg(value_parser = values::format())]
    pub format: Option<String>,

    /// Each line is a record
    #[arg(long, help_heading = RECORDS)]
    pub lines: bool,

    /// Read a table whose quoted fields may hold separators and line breaks
    #[arg(long, help_heading = RECORDS)]
    pub csv: bool,

    /// Read a tab-separated table
    ///
    /// Quotes enclose fields only if the first rows are quoted the way a spreadsheet quotes them.
    /// To make quotes always enclose fields, use --csv -d tab.
    #[arg(long, help_heading = RECORDS)]
    pub tsv: bool,

    /// The field separator: one byte, tab, or ' ' for runs of spaces and tabs
    #[arg(short, long, value_name = "C", help_heading = RECORDS)]
    #[arg(value_parser = values::separator(), value_hint = ValueHint::Other)]
    pub delimiter: Option<Separator>,

    /// Treat quotes as ordinary bytes
    #[arg(long, help_heading = RECORDS)]
    pub no_quotes: bool,

    /// How a quote is written inside a quoted field
    #[arg(long, value_name = "HOW", ignore_case = true, help_heading = RECORDS)]
    pub escape: Option<EscapeStyle>,

    /// What ends a line
    #[arg(long, value_name = "END", ignore_case = true, help_heading = RECORDS)]
    pub line_end: Option<LineEndStyle>,

    /// The first record is a header: print it once, and never draw it
    #[arg(short = 'H', long, help_heading = RECORDS)]
    pub header: bool,

    /// The first record is data
    #[arg(long, help_heading = RECORDS)]
    pub no_header: bool,

    /// The first N lines are the header
    #[arg(long, value_name = "N", help_heading = RECORDS)]
    #[arg(value_parser = numbers::whole, value_hint = ValueHint::Other)]
    pub header_lines: Option<u64>,

    /// Lines that start with PREFIX are comments; only those above the records are printed
    #[arg(long, value_name = "PREFIX", allow_hyphen_values = true, help_heading = RECORDS)]
    #[arg(value_parser = values::prefix, value_hint = ValueHint::Other)]
    pub comment: Option<Prefix>,

    /// Accept short rows; a missing field, timestamp or --fields match is an empty key
    #[arg(long, help_heading = RECORDS)]
    pub ragged: bool,

    /// Records end in NUL
    #[arg(short, long, help_heading = RECORDS)]
    pub zero_terminated: bool,

    /// N lines make one record
    #[arg(short = 'L', long, value_name = "N", help_heading = RECORDS)]
    #[arg(value_parser = numbers::positive, value_hint = ValueHint::Other)]
    pub lines_per_record: Option<NonZeroU64>,

    /// A record starts at each line that matches, as a log entry with a stack trace does
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true, help_heading = RECORDS)]
    #[arg(value_parser = Pattern::new, value_hint = ValueHint::Other)]
    pub record_start: Option<Pattern>,

    /// The columns are the groups that REGEX captures, by name or number
    ///
    /// A record that does not match is an error, unless --skip-bad is given.
    #[arg(long, value_name = "REGEX", allow_hyphen_values = true, help_heading = RECORDS)]
    #[arg(value_parser = Pattern::new, value_hint = ValueHint::Other)]
    pub fields: Option<Pattern>,

    /// Drop N lines at the top of each file, and do not look for titles or comments
    #[arg(long, value_name = "N", help_heading = RECORDS)]
    #[arg(value_parser = numbers::whole, value_hint = ValueHint::Other)]
    pub skip: Option<u64>,

    /// Decode from this encoding (latin1, utf-16le, shift_jis) and print UTF-8
    #[arg(long, value_name = "NAME", help_heading = RECORDS)]
    #[arg(value_parser = values::encoding, value_hint = ValueHint::Other)]
    pub encoding: Option<&'static Encoding>,

    /// The decimal mark in weights
    #[arg(long, value_name = "MARK", help_heading = RECORDS)]
    pub decimal: Option<DecimalStyle>,

    /// Skip records with an invalid weight or number of fields, and report them
    #[arg(long, help_heading = RECORDS)]
    pub skip_bad: bool,

    /// Refuse any record longer than this; at most 2G [default: 256M, or 2G for FASTA]
    #[arg(long, value_name = "SIZE", help_heading = RECORDS)]
    #[arg(value_parser = numbers::record_size, value_hint = ValueHint::Other)]
    pub max_record_size: Option<usize>,

    /// Print the sample in input order, not in order of drawing
    #[arg(long, help_heading = RUNNING)]
    pub keep_order: bool,

    /// Print every output in random order; by itself, shuffle the whole input
    ///
    /// Groups and clusters are mixed, and --rest is shuffled too. The option does not change which
    /// records go to which output. If no option sets a size, all the records are drawn.
    #[arg(long, help_heading = RUNNING)]
    pub shuffle: bool,

    /// Write to FILE, which is replaced only on success and may be an input
    ///
    /// A name that ends in .gz, .bgz or .zst is compressed.
    #[arg(short, long, value_name = "FILE", help_heading = RUNNING, value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,

    /// Write every record that is not drawn to FILE, in input order
    #[arg(long, value_name = "FILE", help_heading = RUNNING, value_hint = ValueHint::FilePath)]
    pub rest: Option<PathBuf>,

    /// Report counts, what was detected and the seed on standard error
    #[arg(long, help_heading = RUNNING)]
    pub stats: bool,

    /// When to show a progress bar; auto shows it on a terminal after a second
    #[arg(long, value_name = "WHEN", default_value = "auto", help_heading = RUNNING)]
    pub progress: When,

    /// Show no progress bar and no notes
    #[arg(short, long, help_heading = RUNNING)]
    pub quiet: bool,

    /// Use at most N threads [default: as many as speed up the job]
    #[arg(short = 'j', long, value_name = "N", help_heading = RUNNING, value_hint = ValueHint::Other)]
    pub threads: Option<NonZeroUsize>,

    /// Move the sample to TMPDIR when it outgrows this (512M, 4G) [default: half of available memory]
    #[arg(long, value_name = "SIZE", help_heading = RUNNING)]
    #[arg(value_parser = numbers::bytes, value_hint = ValueHint::Other)]
    pub max_memory: Option<u64>,

    /// Print a partial sample under this name, for --merge
    ///
    /// Each shard needs a name of its own. Shards that share a seed still draw independently.
    #[arg(long, value_name = "NAME", help_heading = RUNNING)]
    #[arg(value_parser = clap::builder::NonEmptyStringValueParser::new(), value_hint = ValueHint::Other)]
    pub shard: Option<String>,

    /// Combine partial samples into an exact sample of all their inputs
    ///
    /// The settings come from the partial samples, but -k may ask for fewer records. With --shard,
    /// the result is another partial sample.
    #[arg(long, help_heading = RUNNING)]
    pub merge: bool,

    /// Print the man page or shell completions
    #[arg(long, value_name = "WHAT", exclusive = true, help_heading = RUNNING)]
    pub generate: Option<Document>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum AllocationStyle {
    /// In proportion to the groups' sizes, so that every record has the same chance
    Proportional,
    /// The same number from each group, as far as small groups allow
    Equal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum EscapeStyle {
    /// As two quotes
    #[value(aliases = ["doubled", "quote", "\""])]
    Double,
    /// After a backslash
    #[value(alias = "\\")]
    Backslash,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum LineEndStyle {
    /// LF or CRLF; a lone CR is part of its line
    #[value(alias = r"\n")]
    Lf,
    /// The same as lf, but a last line without an ending gets CRLF
    #[value(alias = r"\r\n")]
    Crlf,
    /// CR, as well as LF and CRLF
    #[value(alias = r"\r")]
    Cr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum DecimalStyle {
    Point,
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum When {
    Auto,
    Always,
    Never,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Document {
    Man,
    Bash,
    Zsh,
    Fish,
    Powershell,
}
