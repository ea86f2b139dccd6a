//! Which flags make no sense together, and why. No flag is ever silently ignored.

use std::collections::HashSet;
use std::path::Path;

use super::args::{Algorithm, Args, When};
use super::datasets::{Count, FOLD_NUMBER, NamedSize};
use crate::message::Usage;
use crate::records::formats::Format;
use crate::records::{Added, Separator};
use crate::sampling::SampleSize;

/// A flag as messages spell it, and whether it was given.
type Flag = (&'static str, bool);

pub fn check(args: &Args) -> Result<(), Usage> {
    exclusions(args)?;
    requirements(args)
}

fn exclusions(args: &Args) -> Result<(), Usage> {
    let count = ("-k", args.count.is_some());
    let share = ("a share for -k", matches!(args.stated_quota(), Some(SampleSize::Share(_))));
    let all = ("-k all", args.stated_quota() == Some(SampleSize::All));
    let bootstrap = ("-r -k all", all.1 && args.replace);
    let weight = ("-w", args.weight_col.is_some());
    let replace = ("-r", args.replace);
    let rate = ("-p", args.rate.is_some());
    let every = ("--every", args.every.is_some());
    let group = ("-g", !args.group_by.is_empty());
    let cluster = ("--cluster-by", !args.cluster_by.is_empty());
    let window = ("--window", args.window.is_some());
    let chances = ("--chances", args.chances);
    let seed = ("--seed", args.seed.is_some());
    let r = ("--algorithm r", args.algorithm == Algorithm::R);
    let running_total = ("--algorithm running-total", args.algorithm == Algorithm::RunningTotal);
    let seek = ("--algorithm seek", args.algorithm == Algorithm::Seek);
    let format = ("--format", args.format.is_some());
    let is_format = |name| args.format.is_some_and(|format| format.name() == name);
    let short_form = ("--lines, --csv or --tsv", args.lines || args.csv || args.tsv);
    let lines = ("--lines", args.lines || is_format("lines"));
    let csv = ("--csv", args.csv || is_format("csv"));
    let tsv = ("--tsv", args.tsv || is_format("tsv"));
    let fixed = ("this --format", args.format.is_some_and(|format| format.syntax().is_some()));
    let record_start = ("--record-start", args.record_start.is_some());
    let fields = ("--fields", args.fields.is_some());
    let ragged = ("--ragged", args.ragged);
    let own_column = ("a column", args.reads_own_columns());
    let delimiter = ("-d", args.delimiter.is_some());
    let (header, no_header) = (("-H", args.header), ("--no-header", args.no_header));
    let several_lines = ("-L", args.lines_per_record.is_some());
    let encoding = ("--encoding", args.encoding.is_some());
    let no_quotes = ("--no-quotes", args.no_quotes);
    let escape = ("--escape", args.escape.is_some());
    let line_end = ("--line-end", args.line_end.is_some());
    let zero = ("-z", args.zero_terminated);
    let header_lines = ("--header-lines", args.header_lines.is_some());
    let comment = ("--comment", args.comment.is_some());
    let keep_order = ("--keep-order", args.keep_order);
    let rest = ("--rest", args.rest.is_some());
    let (shard, merge) = (("--shard", args.shard.is_some()), ("--merge", args.merge));
    let smallest = ("-k min", args.count == Some(Count::Smallest));
    let (split, folds) = (("--split", !args.split.is_empty()), ("--folds", args.folds.is_some()));
    let allocate = ("--allocate", args.allocate.is_some());
    let quota = ("--quota", !args.quota.is_empty());
    let budget = ("--budget", args.budget.is_some());
    let (pps, strict) = (("--pps", args.pps), ("--strict", args.strict));
    let add = ("--add", !args.add.is_empty());
    let add_chance = ("--add chance", args.add.contains(&Added::Chance));
    let clusters_in_groups = ("-g with --cluster-by", group.1 && cluster.1);
    let sizings = [split, folds, allocate, quota, budget, smallest];
    let reading = [
        format,
        record_start,
        fields,
        lines,
        csv,
        tsv,
        delimiter,
        header,
        no_header,
        several_lines,
        encoding,
        no_quotes,
        escape,
        line_end,
        zero,
        header_lines,
        comment,
        ragged,
        ("--skip", args.skip.is_some()),
        ("--decimal", args.decimal.is_some()),
        ("--skip-bad", args.skip_bad),
    ];

    // Each row: none of these goes with any of those, for this reason.
    #[rustfmt::skip]
    let rules: &[(&[Flag], &[Flag], &str)] = &[
        (&[rate, every], &[count], "each sets the size of the sample"),
        (&[rate], &[every], "each sets the size of the sample"),
        (&[rate, every], &[weight], "it gives every record the same chance; use -k to draw by weight"),
        (&[rate, every], &[replace], "it keeps or drops each record once; use -k to draw with replacement"),
        (&[rate, every], &[group], "it treats all groups alike; use -k, which takes a share such as 10%"),
        (&[rate, every], &[window], "it already prints as it goes"),
        (&[rate, every], &[chances], "it gives every record the chance that you named"),
        (&[rate, every], &[shard, merge], "its samples need no merging; run it on each part and join the outputs"),
        (&[every], &[cluster], "it goes by position, not by key; use -p"),
        (&[cluster], &[weight], "weights belong to records, and it draws keys"),
        (&[cluster], &[chances], "every record's chance is -k over the number of keys"),
        (&[cluster], &[shard, merge], "a key's records may lie in any shard; -p with one seed takes the same keys in each"),
        (&[window], &[rest, chances, shard, merge], "it is for input that never ends, and the other needs the whole"),
        (&[chances], &[seed, rest, shard, merge, r, running_total, seek], "it draws no sample"),
        (&[rest], &[replace], "with repeats, the two outputs would not add up to the input"),
        (&[rest], &[shard, merge], "what is left is known only after the merge, which does not see the input"),
        (&[shard, merge], &[share, bootstrap], "a shard cannot know the size of the whole; give a count"),
        (&[shard], &[keep_order], "a partial sample has no order; give --keep-order to the last --merge"),
        (&[merge], &[weight, replace, group, seed], "it takes its settings from the partial samples"),
        (&[merge], &reading, "it reads partial samples, whose form is fixed"),
        (&[r, running_total, seek], &[rate, every, group, cluster, window, shard, merge], "only --algorithm keys does that"),
        (&[r, seek], &[weight], "it gives every record the same chance; use --algorithm keys"),
        (&[r], &[replace], "it draws distinct records; use --algorithm keys"),
        (&[seek], &[share, all, rest], "that needs the whole input read; use --algorithm keys"),
        (&[seek], &[csv, tsv, delimiter, escape, comment, several_lines, record_start, encoding], "it can find only plain lines from the middle of a file"),
        (&[split, folds, budget], &[count, allocate, quota], "each sets the size of the sample"),
        (&[split], &[folds, budget], "each sets the size of the sample"),
        (&[folds], &[budget], "each sets the size of the sample"),
        (&[allocate], &[quota, smallest], "each says how many a group gets"),
        (&[quota], &[smallest], "each says how many a group gets"),
        (&[rate, every], &sizings, "each sets the size of the sample"),
        (&[rate, every], &[pps], "it gives every record the same chance"),
        (&[rate, every, folds, budget], &[strict], "it asks for no number of records that could be missed"),
        (&[split, folds, budget, pps], &[replace], "it draws each record at most once"),
        (&[split], &[("-o", args.output.is_some())], "it names its own files"),
        (&[folds], &[("--rest", rest.1 && !args.skip_bad)], "it leaves no record over, but for those of --skip-bad"),
        (&[folds], &[weight], "it deals out every record alike"),
        (&[split, folds], &[chances, add_chance], "a record has a chance for each part"),
        (&[split, folds, budget], &[pps], "it takes runs of one shuffle, whose chances are not proportional"),
        (&[budget], &[cluster], "it adds up records one at a time, and a cluster is whole only at the end"),
        (&[budget], &[chances, add_chance], "a record's chance depends on the sizes of all the others"),
        (&[window], &[split, folds, allocate, quota, budget, smallest, pps, strict, add_chance, clusters_in_groups], "it is for input that never ends, and the other needs the whole"),
        (&[shard, merge], &[split, folds, allocate, quota, budget, smallest, pps, strict, add], "a partial sample holds only the earliest records as they were read"),
        (&[r, running_total, seek], &[split, folds, allocate, quota, budget, smallest, pps, strict, add], "only --algorithm keys does that"),
        (&[chances], &[add, strict], "it draws no sample"),
        (&[add_chance], &[replace], "with repeats, dividing by the chance gives no fair estimate"),
        (&[format], &[short_form], "the input has one format"),
        (&[fixed], &[delimiter, no_quotes, escape, no_header, ragged, zero, several_lines], "the format says how to read its records"),
        (&[record_start], &[format, short_form, several_lines], "each says where a record ends"),
        (&[record_start], &[delimiter, no_quotes, escape, ragged, own_column], "its records have no columns but @file, @bytes and those that --fields defines"),
        (&[fields], &[ragged], "its columns are the groups that it captures"),
        (&[lines], &[csv, tsv], "the input has one format"),
        (&[csv], &[tsv], "the input has one format"),
        (&[tsv], &[delimiter], "it sets the separator to tab; use --csv with -d"),
        (&[escape], &[no_quotes, lines, several_lines], "quotes are then ordinary bytes"),
        (&[line_end], &[zero], "each says what ends a record"),
        (&[header_lines], &[header, no_header], "each says how long the header is"),
        (&[header], &[no_header], "they say opposite things"),
        (&[several_lines], &[csv, tsv, delimiter, own_column, ragged, chances], "records of several lines have no columns but @file, @bytes and those that --fields defines"),
        (&[("-q", args.quiet)], &[("--progress always", args.progress == When::Always)], "it hides the progress bar"),
    ];
    let given = |flags: &[Flag]| flags.iter().find(|(_, given)| *given).map(|(name, _)| *name);
    for (these, those, why) in rules {
        if let (Some(this), Some(that)) = (given(these), given(those)) {
            return Err(Usage(format!("{this} cannot be used with {that}: {why}")));
        }
    }
    Ok(())
}

fn requirements(args: &Args) -> Result<(), Usage> {
    let mut columns = args.columns();
    let no_column = columns.clone().next().is_none();
    let several = !matches!(args.stated_quota(), None | Some(SampleSize::Count(0 | 1)));
    let sizes = |list: &[NamedSize]| list.iter().map(|named| named.size).collect::<Vec<_>>();
    let is_over_all = |quotas: &[SampleSize]| {
        SampleSize::sum_of_shares(quotas).is_some_and(|sum| sum.exceeds_whole())
    };
    let over_all = args
        .stated_quota()
        .into_iter()
        .chain(sizes(&args.quota))
        .any(|quota| is_over_all(&[quota]));
    let mut shares = sizes(&args.split);
    shares.retain(|size| matches!(size, SampleSize::Share(_)));
    let no_groups = args.group_by.is_empty();
    let is_numbered = |pattern: &Path| {
        memchr::memmem::find(pattern.as_os_str().as_encoded_bytes(), FOLD_NUMBER).is_some()
    };
    let keys: HashSet<_> = args.quota.iter().map(|quota| &quota.name).collect();
    let is_repeated = |field: Added| args.add.iter().filter(|&&added| added == field).count() > 1;
    let format = args.stated_format().map(Format::name);
    let splits_in_vain = args.delimiter.is_some() && format == Some("lines")
        || args.delimiter == Some(Separator::Blanks) && format != Some("csv");
    #[rustfmt::skip]
    let rules = [
        (args.decimal.is_some() && args.weight_col.is_none() && args.cost_column().is_none(), "--decimal needs -w: only weights and the column of --budget are read as numbers"),
        (args.pps && args.weight_col.is_none(), "--pps needs -w: without weights every record has the same chance already"),
        (args.allocate.is_some() && (no_groups || args.count.is_none()), "--allocate needs -g and -k: it shares a total among groups"),
        (!args.quota.is_empty() && no_groups, "--quota needs -g: its keys are those of groups"),
        (args.count == Some(Count::Smallest) && no_groups, "-k min needs -g: it is the size of the smallest group"),
        (keys.len() < args.quota.len(), "--quota needs another key each time: a group has one size"),
        (args.folds.is_some() && !args.output.as_deref().is_some_and(is_numbered), "--folds needs -o with {} in it: that stands for the number, as in -o 'fold-{}.csv'"),
        (args.split.iter().any(|split| split.name.is_empty()), "--split needs a file's name before the =: use - for standard output"),
        (is_over_all(&shares), "--split needs shares of at most 100% in all: no record is in two parts"),
        (Added::ALL.into_iter().any(is_repeated), "--add needs each field once: their names must differ"),
        (args.add.iter().rev().skip(1).any(|&field| field == Added::Chance), "--add needs chance last: it is known only after the others are added"),
        (args.skip_bad && no_column, "--skip-bad needs -w, -g or --cluster-by: no record is bad unless a column is read"),
        (args.ragged && !args.reads_own_columns(), "--ragged needs -w, -g or --cluster-by: rows are not checked unless a column is read"),
        (args.fields.is_some() && no_column, "--fields needs -w, -g or --cluster-by: it only says what the columns are"),
        (splits_in_vain && !args.reads_own_columns(), "-d needs -w, -g or --cluster-by here: lines are not split unless a column is read"),
        ((args.no_header || args.header_lines == Some(0)) && args.fields.is_none() && columns.any(|column| column.number().is_none() && column.computed().is_none()), "--no-header needs columns by number: names come from a header"),
        (over_all && !args.replace, "a share over 100% needs -r: without it each record is drawn at most once"),
        (args.algorithm == Algorithm::RunningTotal && several && !args.replace, "--algorithm running-total needs -r to draw more than one: its draws are independent"),
    ];
    rules.into_iter().find(|(broken, _)| *broken).map_or(Ok(()), |(_, why)| Err(Usage(why.into())))
}
