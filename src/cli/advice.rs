//! Adds advice about flags to errors and warnings.
//!
//! The lower layers say only what is wrong, because the library shares them and has no flags. The
//! command line passes each error and note through this module before printing it. The result is
//! one line of the form `file:line: problem; advice`.

use clap::error::ContextKind;

use crate::read::bytes::Unreadable;
use crate::read::columns::computed::Computation;
use crate::read::syntax::{
    Cause, Decimal, Error, Escape, HeadQuality, KnownColumns, Lack, NumberUnit, Problem, Quoting,
    RecordContext, RecordFlaw, Separator, Setting, Unusable,
};

/// Returns a message that shows what to do instead, if `error` is about a flag that rsample lacks
/// but that users know from `shuf`, pandas or scikit-learn.
pub fn for_foreign_flag(error: &clap::Error) -> Option<String> {
    let flag = error.get(ContextKind::InvalidArg)?.to_string();
    // The Python libraries write their parameters with underscores, as in `test_size`.
    let instead = match &*flag.replace('_', "-") {
        "-e" | "--echo" => "to draw from arguments, use printf '%s\\n' a b c | rsample",
        "-i" | "--input-range" => "to draw from a range, use seq 1 100 | rsample",
        "--head-count" => "to draw that many records, use -n N or -k N",
        "--repeat" => "to draw with replacement, use -r",
        "--random-source" | "--random-state" => "to make the sample repeatable, use --seed N",
        "--stratify" | "--stratified" => {
            "to keep the proportions of a column's values, add -g COLUMN to -k 10% or to --split"
        }
        "--frac" | "--fraction" => {
            "use -k 10% for exactly that share, or -p 10% to keep each record with that chance"
        }
        "--size" | "--sample-size" => "use -k 1000 for a number of records, or -k 10% for a share",
        "--test-size" | "--train-size" => {
            "to hold out a test set, use --split test.csv=20% --rest train.csv"
        }
        _ => return None,
    };
    Some(format!("there is no {flag}; {instead}"))
}

/// Returns the full message for any error: with advice if the error is about an input, and
/// otherwise with its chain of causes.
pub fn explain(error: &anyhow::Error) -> String {
    error.downcast_ref().map_or_else(|| format!("{error:#}"), advised)
}

/// Returns the message for an error or a warning about an input, followed by any advice.
pub fn advised(error: &Error) -> String {
    let advice = match error.cause() {
        Cause::Text(problem) => for_text(problem, error.line().unwrap_or(1)),
        Cause::Bytes(cause) => match Unreadable::within(cause) {
            Some(Unreadable::Invalid { .. }) => {
                Some("name the right encoding with --encoding".into())
            }
            Some(Unreadable::Binary { format: Some(name), .. }) => {
                Some(format!("then use --format {name}"))
            }
            _ => None,
        },
    };
    advice.map_or_else(|| error.to_string(), |advice| format!("{error}; {advice}"))
}

/// Returns the advice for `problem`, if a flag or an edit can help. `line` is the problem's line
/// number, from which the count for `--skip` is worked out.
fn for_text(problem: &Problem, line: u64) -> Option<String> {
    const FIX_QUOTE: &str = "fix the quote, or use --no-quotes if quotes are ordinary text";
    let advice = match problem {
        Problem::TooLong(_) => "raise --max-record-size to read it",
        Problem::UnclosedQuote | Problem::StrayQuote(_) => FIX_QUOTE,
        Problem::LongQuote(_) => &format!("{FIX_QUOTE}, or raise --max-record-size"),
        Problem::LineFeed => {
            "use --line-end lf if the CRs are part of a line, or --line-end cr if they end lines"
        }
        Problem::ShortRecord { .. } => {
            "check that the input is complete and that --lines-per-record is right"
        }
        Problem::NoRecord => {
            "raise --max-record-size, or use --skip to drop the lines above the first record"
        }
        Problem::NoRecordStart(..) => "use --skip N to drop the lines above the first record",
        Problem::UnendedHeader(_) => {
            "add that line, or use --lines to read the input as plain lines"
        }
        Problem::NoSuchColumn { column, .. } | Problem::UnseenKey { column, .. }
            if column.contains('@') =>
        {
            let names = Computation::ALL.map(Computation::name).join(", @");
            &format!("the computed columns are @file, @{names}")
        }
        Problem::NoColumns(_) => "use --fields to define columns with a pattern",
        Problem::NoSuchColumn { known: KnownColumns::InHeader { .. }, .. } => {
            "if the header is further down, use --skip to drop the lines above it"
        }
        Problem::NoSuchColumn { known: KnownColumns::InAssumedHeader { .. }, .. } => {
            "use --no-header if that row is a record, --skip if the header is further down, \
             or -d if the separator is wrong"
        }
        Problem::UnseenKey { .. } => "if only later records have it, use --ragged",
        Problem::BadRecord { flaw, may_be_comment, context } => {
            return Some(for_record(flaw, *may_be_comment, *context, line))
                .filter(|all| !all.is_empty());
        }
        Problem::OtherHeader { .. } => {
            "sample the files separately, or use --no-header if they have no headers"
        }
        Problem::WrongGuess(settings) => {
            &format!("run again with {}", settings.iter().map(flag).collect::<Vec<_>>().join(" "))
        }
        Problem::LineEnd => "use --line-end cr if they end lines, or --line-end lf if not",
        Problem::Separator(Some(_), Some(_)) => "choose the separator with -d",
        Problem::Separator(None, Some(Separator::Blanks)) => {
            "use -d ' ' to read the first word of each line, or --csv to read the whole line"
        }
        Problem::Separator(..) => {
            "choose the separator with -d, or use -d tab if there is only one column"
        }
        Problem::Counts => "use -d ' ' to read the count alone",
        Problem::DetachedUnits => {
            "capture each number and its unit with --fields, as in '([0-9.]+ .?B)'"
        }
        Problem::QuotedWords => {
            "use --csv -d ' ' if quoted text is one column, or --no-quotes if not"
        }
        Problem::TornField(b'"') => {
            "fix the quotes, or use --no-quotes or --escape double to end the record at this line"
        }
        Problem::TornField(_) => {
            "change them to double quotes, or use --escape double to end the record at this line"
        }
        Problem::EscapedLineEnd => {
            "use --record-start to say how records start, \
             or --no-quotes if every line is a record"
        }
        Problem::OpenQuote(separator) => {
            &format!("use --csv -d {separator} if quoted fields span lines, or --no-quotes if not")
        }
        Problem::MergedRows => {
            "use --no-quotes if every line is a record, or --escape double if not"
        }
        Problem::UnpairedQuotes => {
            "use --escape backslash if \\\" stands for a quote, \
             or --escape double to accept the record as it was read"
        }
        Problem::Title { lines, .. } => {
            let count = line - 1 + lines;
            &format!(
                "use --skip {count} to drop the lines above the table, or --skip 0 to keep them; \
                 if there is no table, use -d ' ' to split the lines at blanks"
            )
        }
        Problem::EndlessPreamble { .. } => {
            "use --skip N to drop N lines, or --skip 0 if they are records"
        }
        Problem::RecordReadAsHeader(_) => {
            "use --no-header if it is a record, or -H (--header) if not"
        }
        Problem::HeaderReadAsRecord(_) => {
            "use -H (--header) if it is a header, or --no-header if not"
        }
        Problem::SecondHeader { lines, .. } => &format!(
            "use --header-lines {lines} to make it part of the header; if it is a record, \
             use -H (--header) or --no-header to say whether the row above it is a header"
        ),
        Problem::RowNames => "to be sure of the column, give its number to -w, -g or --cluster-by",
        Problem::OutOfLine(_) => {
            "have the command print that column first, or as CSV, or pick it out with --fields"
        }
        Problem::AnotherTable(_) => &format!(
            "use --skip {} to start at that table, or --skip 0 to read it as a record",
            line - 1
        ),
        Problem::FirstTotal(_) => {
            &format!("use --skip {line} to drop it, or --skip {} to keep it", line - 1)
        }
        Problem::Comment(_) => "use --comment '#' if it is a comment, or --skip 0 if not",
        Problem::Table => {
            "use --csv to keep its header on top and its rows whole, or --lines if it is not a table"
        }
        Problem::Format(name) => {
            &format!("use --format {name} to get a valid file, or --lines to sample plain lines")
        }
        Problem::Conll => "use --format paragraphs to draw sentences, or --lines to draw lines",
        Problem::ConllColumns => {
            "use --format paragraphs, with --fields for the columns, to draw sentences, \
             or name the separator with -d to draw lines"
        }
        Problem::NulSeparated => "use -z if NUL ends each record, or --lines if not",
        Problem::WouldDamage(note) => {
            return for_text(note, line).or(Some("or use --lines to sample its lines".into()));
        }
        Problem::HiddenJson { lines, comment } => {
            let skip = Some(line - 1 + lines).filter(|&count| count > 0);
            let skip = skip.map_or(String::new(), |count| format!(" --skip {count}"));
            let comment = comment.map_or(String::new(), |prefix| format!(" --comment '{prefix}'"));
            &format!("use --format jsonl{skip}{comment}")
        }
        Problem::NoFieldsMatch => "check the pattern of --fields",
        Problem::NoStart => "check the pattern of --record-start",
        Problem::Skipped { .. } => "use --skip 0 to keep all lines",
        Problem::Comments(_) => "use --skip 0 to read comment lines as records",
        _ => return None,
    };
    Some(advice.into())
}

/// Returns the advice for a malformed record: every flag that could help, starting with the most
/// specific.
fn for_record(
    flaw: &RecordFlaw,
    may_be_comment: bool,
    context: RecordContext,
    line: u64,
) -> String {
    let own = match flaw {
        // Here the header has too few fields, so every record would count as malformed.
        // `--skip-bad` would drop them all, and must not be suggested.
        RecordFlaw::ShortHeader { .. } => {
            return "or drop the header with --skip N --no-header, and give columns by number"
                .into();
        }
        RecordFlaw::Short { .. } => Some("use --ragged to accept short rows"),
        RecordFlaw::Missing { lack: Lack::KeyOnly, .. } | RecordFlaw::Unmatched(Lack::KeyOnly) => {
            Some("use --ragged to give such records an empty key")
        }
        RecordFlaw::NoTimestamp { column: None, .. } if context.head == HeadQuality::MostlyBad => {
            Some(
                "if the time is a Unix time, give its column, as in ts@hour; \
                 if a record has several lines, use --record-start",
            )
        }
        RecordFlaw::NoTimestamp { column: None, .. } => Some(
            "use --record-start if a record has several lines, \
             or --ragged to give such records an empty key",
        ),
        RecordFlaw::NoTimestamp { .. } if context.head != HeadQuality::MostlyBad => {
            Some("use --ragged to give such records an empty key")
        }
        RecordFlaw::DayOrMonth(_) => Some(
            "use @day, or use --fields '(\\d+)\\W(\\d+)\\W(\\d{4})' \
             with -g 1,3 if the month comes first, or with -g 2,3 if the day does",
        ),
        RecordFlaw::Number { why: Unusable::Negative, .. } => {
            Some("add @abs to the column, as in amount@abs, to ignore the sign")
        }
        RecordFlaw::Number {
            why: Unusable::OtherUnit { unit: NumberUnit::Bytes, column: NumberUnit::Plain },
            ..
        } => Some("if the plain numbers are bytes, leave out the -h of ls or du"),
        RecordFlaw::Number {
            why: Unusable::Ambiguous | Unusable::OtherConvention,
            decimal,
            ..
        } => Some(match decimal {
            Decimal::Point => {
                "use --decimal comma if the whole column has decimal commas, \
                 or edit the column to use one mark if it has both"
            }
            Decimal::Comma => {
                "use --decimal point if the whole column has decimal points, \
                 or edit the column to use one mark if it has both"
            }
            Decimal::Unknown | Decimal::Doubtful => {
                "choose the decimal mark with --decimal point or --decimal comma"
            }
        }),
        _ => None,
    };
    let comment = may_be_comment.then_some("use --comment '#' if it is a comment");
    let header = (context.is_header_assumed
        && matches!(flaw, RecordFlaw::Short { .. } | RecordFlaw::Long { .. }))
    .then_some("use --no-header if the first row is not a header");
    let banner = match context.head {
        HeadQuality::BadAtTop(lines) => {
            Some(format!("use --skip {} if the records start below it", line - 1 + lines))
        }
        HeadQuality::MostlyGood | HeadQuality::MostlyBad => None,
    };
    let last_resort = match context.head {
        _ if flaw.is_undecided() => None,
        HeadQuality::MostlyGood => Some("use --skip-bad to skip such records"),
        // Skipping would drop most of the input, and hide the real fault.
        HeadQuality::MostlyBad if own.is_none() => Some(
            "most of the first records are bad, so check the column that you gave, \
             and the separator (-d) or the format",
        ),
        HeadQuality::MostlyBad | HeadQuality::BadAtTop(_) => None,
    };
    let remedies = [banner.as_deref(), own, header, comment, last_resort];
    remedies.into_iter().flatten().collect::<Vec<_>>().join("; ")
}

/// Returns the flag that the user would type to select `setting`, such as `--line-end cr`.
fn flag(setting: &Setting) -> String {
    match *setting {
        Setting::Format(name) => format!("--format {name}"),
        Setting::LineEnd(end) => format!("--line-end {}", if end.is_cr() { "cr" } else { "lf" }),
        Setting::Separator(None) => "-d".into(),
        Setting::Separator(Some(Separator::Blanks)) => "-d ' '".into(),
        Setting::Separator(Some(separator)) => format!("-d {separator}"),
        Setting::Quoting(Quoting::Csv(Escape::Doubled)) => "--escape double".into(),
        Setting::Quoting(Quoting::Csv(Escape::Backslash)) => "--escape backslash".into(),
        Setting::Quoting(Quoting::None | Quoting::NoneSeen) => "--no-quotes".into(),
        Setting::Skip(lines) => format!("--skip {lines}"),
        Setting::HeaderLines(0) => "--no-header".into(),
        Setting::HeaderLines(1) => "-H (--header)".into(),
        Setting::HeaderLines(lines) => format!("--header-lines {lines}"),
        Setting::Comments(true) => "--comment '#'".into(),
        Setting::Comments(false) => "--skip 0".into(),
        Setting::Decimal(Decimal::Comma) => "--decimal comma".into(),
        Setting::Decimal(Decimal::Point) => "--decimal point".into(),
        Setting::Decimal(Decimal::Unknown | Decimal::Doubtful) => "--decimal".into(),
        Setting::ColumnNumbers => "each column given by number".into(),
        Setting::OneUnit => "all the weights in one unit".into(),
        Setting::Ragged => "--ragged".into(),
    }
}
