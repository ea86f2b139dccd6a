//! Turns the flags that describe the input into [`ReadOptions`], and refuses those that contradict
//! each other or would have no effect.

use std::num::NonZeroU64;

use super::args::{Args, DecimalStyle, EscapeStyle, LineEndStyle};
use super::flag::{conflict, one_of, require};
use crate::message::Usage;
use crate::read::columns::{Column, ShortRows};
use crate::read::detect::{BadRecords, Depth, HeaderRow, InputKind, Quotes, ReadOptions};
use crate::read::formats::{Added, Captures, Format, RecordStart, extension};
use crate::read::framing::RuleRef;
use crate::read::syntax::{Decimal, Escape, LineEnd, Quoting, Separator};
use crate::run::plan::{Budget, Job, SeekWhen};
use crate::write::records::Timing;

/// A flag's name for use in error messages, and whether the user gave that flag.
type Given = (&'static str, bool);

/// The format that the user stated, with the flag that stated it.
type StatedFormat = Option<(&'static str, &'static Format)>;

pub fn read_options(args: &Args, job: &Job, timing: Timing) -> Result<ReadOptions, Usage> {
    let stated_format = stated_format(args)?;
    let format = stated_format.map(|(_, format)| format);
    let first_extension = || extension(&args.files.first()?.to_string_lossy());
    let mut options = ReadOptions {
        format_name: args.format.clone().or_else(first_extension).unwrap_or_default(),
        separator: args.delimiter,
        quotes: quotes(args, format)?,
        header: header(args)?,
        comment: args.comment,
        short_rows: args.ragged.then_some(ShortRows::Accepted),
        bad_records: bad_records(args),
        line_end: line_end(args)?,
        skip: args.skip,
        decimal: args.decimal.map(|mark| match mark {
            DecimalStyle::Point => Decimal::Point,
            DecimalStyle::Comma => Decimal::Comma,
        }),
        weight: args.weight_col.clone(),
        keys: [&args.group_by[..], &args.cluster_by].concat(),
        cost: match &args.budget {
            Some(Budget::Column(column, ..)) => Some(column.clone()),
            Some(Budget::Bytes(_)) | None => None,
        },
        fields: args.fields.as_ref().map(Captures::new),
        added: if args.chances { vec![Added::Chance] } else { args.add.clone() },
        depth: if timing == Timing::WhileReading { Depth::FirstRecord } else { Depth::Head },
        ..ReadOptions::new(InputKind::LinesByDefault)
    };
    check_against_job(args, stated_format, job)?;
    check_against_framing(args, stated_format, &options)?;
    check_column_flags(args, format, &options)?;

    options.settle_kind(format, args.files.first().map(|path| &**path));
    if let Some(kind) = kind_without_format(args) {
        options.kind = kind;
        options.separator = None;
    }
    options.max_record = args.max_record_size.unwrap_or(options.usual_max_record());
    Ok(options)
}

pub fn bad_records(args: &Args) -> BadRecords {
    if args.skip_bad { BadRecords::Skip } else { BadRecords::Fail }
}

fn stated_format(args: &Args) -> Result<StatedFormat, Usage> {
    let alternatives = [
        args.format.as_deref().and_then(Format::named).map(|format| ("--format", format)),
        args.lines.then_some(("--lines", Format::LINES)),
        args.csv.then_some(("--csv", Format::CSV)),
        args.tsv.then_some(("--tsv", Format::TSV)),
    ];
    one_of(alternatives, "names the format of the input")
}

fn quotes(args: &Args, format: Option<&Format>) -> Result<Quotes, Usage> {
    let escaped = args.escape.map(|style| match style {
        EscapeStyle::Double => ("--escape", Quoting::STANDARD),
        EscapeStyle::Backslash => ("--escape", Quoting::Csv(Escape::Backslash)),
    });
    let unquoted = args.no_quotes.then_some(("--no-quotes", Quoting::None));
    Ok(match one_of([escaped, unquoted], "says how quotes are read")? {
        Some((_, quoting)) => Quotes::Stated(quoting),
        None if format == Some(Format::CSV)
            && matches!(args.delimiter, Some(Separator::Byte(_))) =>
        {
            Quotes::Count
        }
        None => Quotes::Unstated,
    })
}

fn line_end(args: &Args) -> Result<Option<LineEnd>, Usage> {
    let stated = args.line_end.map(|style| match style {
        LineEndStyle::Lf => LineEnd::Lf,
        LineEndStyle::Crlf => LineEnd::CrLf,
        LineEndStyle::Cr => LineEnd::Cr,
    });
    let alternatives = [
        stated.map(|end| ("--line-end", end)),
        args.zero_terminated.then_some(("-z", LineEnd::Nul)),
    ];
    Ok(one_of(alternatives, "says what ends a line")?.map(|(_, end)| end))
}

fn header(args: &Args) -> Result<Option<HeaderRow>, Usage> {
    let of_lines = |count| NonZeroU64::new(count).map_or(HeaderRow::Absent, HeaderRow::Lines);
    let alternatives = [
        args.header_lines.map(|count| ("--header-lines", of_lines(count))),
        args.header.then_some(("-H", HeaderRow::Present)),
        args.no_header.then_some(("--no-header", HeaderRow::Absent)),
    ];
    Ok(one_of(alternatives, "says whether there is a header")?.map(|(_, header)| header))
}

/// Returns how the input is divided into records if `--record-start`, `-L` or `--merge` decides
/// that. These flags override the file's format.
fn kind_without_format(args: &Args) -> Option<InputKind> {
    // The rule is leaked because a `RuleRef` is a static reference. Only one is ever made.
    let rule = |pattern| RuleRef(Box::leak(Box::new(RecordStart::new(pattern))));
    let by_pattern = args.record_start.as_ref().map(rule).map(InputKind::Grouped);
    by_pattern
        .or(args.lines_per_record.map(InputKind::Lines))
        .or(args.merge.then_some(InputKind::SINGLE_LINES))
}

/// Fails if any of `others` was given, because it cannot be used with `flag`.
fn refuse(flag: &str, others: &[Given], reason: &str) -> Result<(), Usage> {
    let given = others.iter().find(|(_, is_given)| *is_given);
    given.map_or(Ok(()), |(other, _)| Err(conflict(flag, other, reason)))
}

/// Fails if a flag about the input's format cannot work with `--merge`, `--algorithm seek` or
/// `--chances`. For example, `--merge` reads only its own file format, so it refuses `--csv`.
fn check_against_job(args: &Args, format: StatedFormat, job: &Job) -> Result<(), Usage> {
    let format_flag = format.map_or("--format", |(flag, _)| flag);
    let several_lines = ("-L", args.lines_per_record.is_some());
    let needing_the_start = [
        (format_flag, format.is_some_and(|(_, format)| is_table(format))),
        ("-d", args.delimiter.is_some()),
        ("--escape", args.escape.is_some()),
        ("--comment", args.comment.is_some()),
        ("--record-start", args.record_start.is_some()),
        ("--encoding", args.encoding.is_some()),
        several_lines,
    ];
    let others = [
        (format_flag, format.is_some()),
        ("--fields", args.fields.is_some()),
        ("-H", args.header),
        ("--no-header", args.no_header),
        ("--header-lines", args.header_lines.is_some()),
        ("--no-quotes", args.no_quotes),
        ("--line-end", args.line_end.is_some()),
        ("-z", args.zero_terminated),
        ("--ragged", args.ragged),
        ("--skip", args.skip.is_some()),
        ("--decimal", args.decimal.is_some()),
        ("--skip-bad", args.skip_bad),
    ];
    match job {
        Job::Merge { .. } => refuse(
            "--merge",
            &[&needing_the_start[..], &others].concat(),
            "--merge reads partial samples, which always have the same format",
        ),
        Job::Seek { design, .. } if design.when == SeekWhen::Always => refuse(
            "--algorithm seek",
            &needing_the_start,
            "seeking starts in the middle of a file, where it can recognise only plain lines",
        ),
        Job::Chances { .. } => refuse(
            "--chances",
            &[several_lines],
            "a record of several lines has no place to append its probability of being drawn",
        ),
        _ => Ok(()),
    }
}

/// Fails if a flag has no meaning for the chosen kind of record, such as `-d` with
/// `--record-start`, or `--escape` with `--lines`.
fn check_against_framing(
    args: &Args,
    format: StatedFormat,
    options: &ReadOptions,
) -> Result<(), Usage> {
    const NO_COLUMNS: &str =
        "a record of several lines has no columns of its own; define them with --fields";
    // This is the reason given when two flags would each divide the input into records, as `-L 4`
    // and `--format fasta` would.
    const TWO_RECORD_RULES: &str = "both flags set how the input is divided into records";
    let format_flag = format.map_or("--format", |(flag, _)| flag);
    let several_lines = ("-L", args.lines_per_record.is_some());
    let delimiter = ("-d", args.delimiter.is_some());
    // `--ragged` also accepts a record that `--fields` does not match, or that has no timestamp.
    // That works for any kind of record.
    let ragged = ("--ragged", args.ragged && args.fields.is_none() && !options.reads_timestamps());
    let (escape, no_quotes) =
        (("--escape", args.escape.is_some()), ("--no-quotes", args.no_quotes));
    let own_column = ("a column of the input", options.reads_own_columns());

    if args.record_start.is_some() {
        refuse(
            "--record-start",
            &[(format_flag, format.is_some()), several_lines],
            TWO_RECORD_RULES,
        )?;
        refuse("--record-start", &[own_column, delimiter, ragged, escape, no_quotes], NO_COLUMNS)?;
    }
    if args.lines_per_record.is_some() {
        let has_own_records = format.is_some_and(|(_, format)| format != Format::LINES);
        refuse("-L", &[(format_flag, has_own_records)], TWO_RECORD_RULES)?;
        refuse("-L", &[own_column, delimiter, ragged, escape], NO_COLUMNS)?;
    }
    match format {
        Some((flag, format)) if format == Format::LINES => {
            refuse(flag, &[escape], "in plain lines, quotes are ordinary bytes")
        }
        Some((flag, format)) if format == Format::TSV => {
            refuse(flag, &[delimiter], "TSV is always separated by tabs; use --csv with -d")
        }
        Some((_, format)) if format.syntax().is_some() => {
            let (no_header, zero) = (("--no-header", args.no_header), ("-z", args.zero_terminated));
            let ragged = (ragged.0, ragged.1 && !format.has_optional_fields());
            refuse(
                &format!("--format {}", format.name()),
                &[delimiter, no_quotes, escape, no_header, ragged, zero],
                "the format defines how its records are read",
            )
        }
        _ => Ok(()),
    }
}

/// Fails if a flag only affects how columns are read, and no such column is used. An example is
/// `--decimal` without a weight or cost column.
fn check_column_flags(
    args: &Args,
    format: Option<&Format>,
    options: &ReadOptions,
) -> Result<(), Usage> {
    require(
        args.decimal.is_none() || options.weight.is_some() || options.cost.is_some(),
        "--decimal needs -w: only weights and the column of --budget are read as numbers",
    )?;
    require(
        !args.skip_bad || options.reads_columns(),
        "--skip-bad needs -w, -g or --cluster-by: a record can be bad only if a column is read",
    )?;
    require(
        args.fields.is_none() || options.reads_columns(),
        "--fields needs -w, -g or --cluster-by: it defines columns, and no flag uses them",
    )?;
    if args.ragged {
        check_ragged(options)?;
    }
    // `-d` normally also makes the input a table, which has an effect by itself. With `--lines`, or
    // with `-d ' '` and no `--csv`, it only splits lines into columns, so it is useless unless a
    // column is read.
    let only_splits_columns = match args.delimiter {
        Some(Separator::Blanks) => format != Some(Format::CSV),
        Some(Separator::Byte(_)) => format == Some(Format::LINES),
        None => false,
    };
    require(
        !only_splits_columns || options.may_read_own_columns(),
        "-d needs -w, -g or --cluster-by here: plain lines are split only if a column is read",
    )?;
    require(
        options.header != Some(HeaderRow::Absent) || !options.has_named_column(),
        "--no-header needs columns to be given by number: without a header, they have no names",
    )
}

/// Fails if `--ragged`, which accepts records that lack a column, would have no effect.
fn check_ragged(options: &ReadOptions) -> Result<(), Usage> {
    if options.fields.is_none() {
        return require(
            options.may_read_own_columns(),
            "--ragged needs -w, -g or --cluster-by: rows are checked only if a column is read",
        );
    }
    let is_capture = |column: &Column| column.stored().is_some();
    require(
        !options.weight.iter().chain(&options.cost).any(is_capture),
        "--ragged cannot be used with a weight or cost from --fields: a record that does not match \
         has no number; use --skip-bad to skip such records",
    )?;
    require(
        options.keys.iter().any(is_capture) || options.reads_timestamps(),
        "--ragged needs -g or --cluster-by to name a group of --fields: \
         the pattern is matched only if one of its groups is read",
    )
}

fn is_table(format: &Format) -> bool {
    format == Format::CSV || format == Format::TSV
}
