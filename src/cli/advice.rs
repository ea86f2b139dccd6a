//! What flag to use about an error or a doubt. The layers below say only what the matter is.

use clap::error::ContextKind;

use crate::input::Unreadable;
use crate::syntax::{
    Cause, Decimal, Error, Escape, KnownColumns, Problem, Quoting, RecordFlaw, Separator, Setting,
    Unusable,
};

/// What to do instead, if `error` is about one of shuf's flags.
pub fn for_shuf_flag(error: &clap::Error) -> Option<String> {
    let flag = error.get(ContextKind::InvalidArg)?.to_string();
    let instead = match &*flag {
        "-e" | "--echo" => "to draw from arguments, use printf '%s\\n' a b c | rsample",
        "-i" | "--input-range" => "to draw from a range, use seq 1 100 | rsample",
        _ => return None,
    };
    Some(format!("there is no {flag}; {instead}"))
}

/// An error of any layer, in full.
pub fn explain(error: &anyhow::Error) -> String {
    error.downcast_ref().map_or_else(|| format!("{error:#}"), advised)
}

/// An error or a warning about the input, with any advice.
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

fn for_text(problem: &Problem, line: u64) -> Option<String> {
    const MEND_QUOTE: &str = "mend the quote, or use --no-quotes if quotes are ordinary text";
    let advice = match problem {
        Problem::TooLong(_) => "raise --max-record-size to read it",
        Problem::UnclosedQuote | Problem::StrayQuote(_) => MEND_QUOTE,
        Problem::LongQuote(_) => return Some(format!("{MEND_QUOTE}, or raise --max-record-size")),
        Problem::LineFeed => {
            "use --line-end lf if the CRs are part of a line, or --line-end cr if not"
        }
        Problem::ShortRecord { .. } => {
            "check that the input is whole and that --lines-per-record is right"
        }
        Problem::NoRecord => "raise --max-record-size, or use --skip",
        Problem::NoRecordStart(..) => "use --skip N to drop lines above the first",
        Problem::UnendedHeader(_) => "mend it, or use --lines",
        Problem::NoColumns(_) => "--fields can define some",
        Problem::NoSuchColumn { known: KnownColumns::InHeader { .. }, .. } => {
            "if the header is further down, use --skip"
        }
        Problem::BadRecord { flaw, may_be_comment } => {
            return Some(for_record(flaw, *may_be_comment));
        }
        Problem::OtherHeader { .. } => {
            "sample the files apart, or use --no-header if they have none"
        }
        Problem::WrongGuess(settings) => {
            return Some(format!(
                "run again with {}",
                settings.iter().map(flag).collect::<Vec<_>>().join(" ")
            ));
        }
        Problem::LineEnd => "use --line-end cr if they do, or --line-end lf if not",
        Problem::Separator(Some(_), Some(_)) => "name it with -d",
        Problem::Separator(..) => "name it with -d, or use -d tab for none",
        Problem::QuotedWords => {
            "use --csv -d ' ' if quotes hold them together, or --no-quotes if not"
        }
        Problem::TornField(b'"') => {
            "mend them, or use --no-quotes or --escape double to end the record here"
        }
        Problem::TornField(_) => {
            "make them double quotes, or use --escape double to end the record here"
        }
        Problem::EscapedLineEnd => {
            "use --record-start to say how records start, or --no-quotes to end them with the line"
        }
        Problem::OpenQuote => "use --csv -d tab if quoted fields span lines, or --no-quotes if not",
        Problem::UnpairedQuotes => {
            "use --escape backslash if \\\" is a quote, or --escape double to accept that"
        }
        Problem::Title { lines, .. } => {
            let count = line - 1 + lines;
            return Some(format!(
                "use --skip {count} to drop the lines above the table, or --skip 0 to keep them"
            ));
        }
        Problem::EndlessPreamble { .. } => {
            "use --skip N to drop N lines, or --skip 0 if they are records"
        }
        Problem::PinnedHeader(_) => "use --no-header if it is a record, or -H (--header) if not",
        Problem::SampledHeader(_) => "use -H (--header) if it is a header, or --no-header if not",
        Problem::SecondHeader { lines, .. } => {
            return Some(format!(
                "use --header-lines {lines} to keep it on top, or if it is a record, -H (--header) \
                 or --no-header for the row above it"
            ));
        }
        Problem::RowNames => "give -w, -g or --cluster-by a column's number to be sure",
        Problem::AnotherTable(_) => {
            return Some(format!(
                "use --skip {} to start there, or --skip 0 to read it as a record",
                line - 1
            ));
        }
        Problem::Comment(_) => "use --comment '#' if it is a comment, or --skip 0 if not",
        Problem::Table => {
            "use --csv to keep its header on top and its rows whole, or --lines if it is none"
        }
        Problem::Format(name) => {
            return Some(format!(
                "use --format {name} for a valid sample, or --lines if lines are meant"
            ));
        }
        Problem::NoStart => "check the pattern of --record-start",
        Problem::Skipped { .. } => "--skip 0 skips none",
        Problem::Comments(_) => "--skip 0 reads them as records",
        _ => return None,
    };
    Some(advice.into())
}

fn for_record(flaw: &RecordFlaw, may_be_comment: bool) -> String {
    let own = match flaw {
        RecordFlaw::Short { .. } => Some("--ragged accepts short rows"),
        RecordFlaw::Number {
            why: Unusable::Ambiguous | Unusable::OtherConvention,
            decimal,
            ..
        } => Some(match decimal {
            Decimal::Point => "--decimal comma changes that",
            Decimal::Comma => "--decimal point changes that",
            Decimal::Unknown | Decimal::Doubtful => {
                "say which with --decimal point or --decimal comma"
            }
        }),
        _ => None,
    };
    let comment = may_be_comment.then_some("use --comment '#' if it is a comment");
    let skip = (!flaw.is_undecided()).then_some("--skip-bad passes over such records");
    [own, comment, skip].into_iter().flatten().collect::<Vec<_>>().join("; ")
}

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
        Setting::Ragged => "--ragged".into(),
    }
}
