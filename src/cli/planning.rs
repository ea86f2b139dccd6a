//! Turns the parsed flags into a [`Plan`], or into the usage error that explains why it cannot.
//!
//! `choices` sorts the sampling flags, `jobs` builds the job from them, and `reading` handles the
//! flags that describe the input. This module joins their results and checks the file names.

use std::ffi::OsStr;
use std::iter;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use rand::TryRng;
use rand::rngs::SysRng;

use super::args::{Args, When};
use super::choices::Choices;
use super::flag::conflict;
use super::{jobs, numbers, reading, values};
use crate::message::{Name, Usage};
use crate::read::bytes::Source;
use crate::read::detect::{InputKind, ReadOptions};
use crate::read::scan::Tuning;
use crate::run::engines::Method;
use crate::run::filter::Grouping;
use crate::run::plan::{Job, Plan, Repeatability, SeekDesign, SeekWhen, Shortfall};
use crate::run::reservoir::ReservoirDesign;
use crate::sampling::{SampleSize, Seed};
use crate::store::MemoryLimit;
use crate::sys::threads::Threads;
use crate::write::files::Destination;
use crate::write::records::Destinations;

pub fn plan(args: &Args) -> Result<Plan> {
    if args.quiet && args.progress == When::Always {
        bail!(conflict("-q", "--progress always", "-q hides the progress bar"));
    }
    let choices = Choices::new(args)?;
    let order = choices.output_order;
    let job = jobs::job(choices, reading::bad_records(args))?;
    let read_options = reading::read_options(args, &job, job.timing(order))?;
    if matches!(job, Job::Seek { .. }) && !may_be_plain_lines(&read_options) {
        bail!(conflict(
            "--algorithm seek",
            "a table",
            "seeking starts in the middle of a file, where it can recognise only plain lines; \
             add --lines if no field contains a line break"
        ));
    }
    check_destinations(&job.destinations())?;
    let is_seed_known = args.seed.is_some() || args.stats;
    let mut plan = Plan {
        job,
        order,
        shortfall: if args.strict { Shortfall::Refused } else { Shortfall::Accepted },
        seed: seed(args)?,
        repeatability: if is_seed_known {
            Repeatability::Required
        } else {
            Repeatability::NotNeeded
        },
        sources: sources(&args.files)?,
        encoding: args.encoding,
        read_options,
        grouping: Grouping {
            group_columns: args.group_by.len(),
            cluster_columns: args.cluster_by.len(),
        },
        tuning: Tuning::new(args.threads.map_or(Threads::Auto, Threads::AtMost)),
        memory_limit: MemoryLimit::new(args.max_memory),
    };
    if matches!(args.algorithm.method, Method::Auto)
        && let Some(job) = equivalent_seek(&plan)
    {
        plan.job = job;
    }
    Ok(plan)
}

fn seed(args: &Args) -> Result<Seed> {
    let number = match (&args.seed, file_taken_for_seed(args)) {
        (Some(text), _) if text.is_empty() => {
            bail!(Usage("--seed is empty: give a number or a text, or leave it out".into()))
        }
        (_, Some(file)) if args.files.is_empty() => bail!(Usage(format!(
            "the seed {file} is the name of a file: to sample that file, put a seed after -s; \
             to use the name as the seed, give an input, such as - for standard input"
        ))),
        (Some(text), _) => seed_number(text).unwrap_or_else(|| Seed::hash(text.as_bytes())),
        (None, _) => (SysRng.try_next_u64())
            .context("the operating system gave no random seed; give one with --seed")?,
    };
    Ok(Seed { number, shard: args.shard.clone().unwrap_or_default() })
}

fn seed_number(text: &OsStr) -> Option<u64> {
    text.to_str()?.parse().ok()
}

/// Returns the seed if it names a file that is not an input. The user may then have left out the
/// seed, as in `rsample -s data.csv`.
pub fn file_taken_for_seed(args: &Args) -> Option<Name> {
    let path = Path::new(args.seed.as_ref().filter(|text| seed_number(text).is_none())?);
    let is_file = path.metadata().is_ok_and(|found| !found.is_dir());
    (is_file && !args.files.iter().any(|file| file == path)).then(|| Name::of(path))
}

/// Returns a job that draws the plan's sample by reading at random offsets, if the user could not
/// tell the difference. That method gives a different sample for the same seed, so the seed must be
/// unknown to the user. It also skips most records, so it cannot serve `--rest` or `--add`.
fn equivalent_seek(plan: &Plan) -> Option<Job> {
    let Job::Sample { output, rest: None, .. } = &plan.job else { return None };
    let ReservoirDesign { size: SampleSize::Count(k), replacement } = plan.reservoir_design()?
    else {
        return None;
    };
    let is_equivalent = plan.repeatability == Repeatability::NotNeeded
        && plan.added_fields().is_empty()
        && may_be_plain_lines(&plan.read_options);
    let design = SeekDesign { k, replacement, when: SeekWhen::Cheaper };
    is_equivalent.then(|| Job::Seek { design, output: output.clone() })
}

/// Returns false if the flags or the file name show that lines cannot be sampled at random offsets.
/// A format with its own syntax, such as JSON Lines or FASTQ, gives true, because whether its
/// records are single lines is checked once the input is open.
fn may_be_plain_lines(options: &ReadOptions) -> bool {
    let has_lines = matches!(
        options.kind,
        InputKind::SINGLE_LINES | InputKind::LinesByDefault | InputKind::Fixed(_)
    );
    has_lines && !options.reads_columns() && options.comment.is_none()
}

fn check_destinations(destinations: &Destinations<'_>) -> Result<(), Usage> {
    let Destinations { first, later_parts, rest } = destinations;
    let all = iter::once(first).chain(later_parts).chain(rest).copied();
    if later_parts.is_empty() && rest.is_none() || !Destination::any_collide(all) {
        return Ok(());
    }
    Err(if later_parts.is_empty() {
        conflict("--rest", "the sample's own output", "each of them needs a file of its own")
    } else {
        Usage("two outputs are the same file: each part, and --rest, needs its own file".into())
    })
}

/// Fails with advice if `path` names no file, and looks like the size of a sample.
fn refuse_size_as_file(path: &Path) -> Result<()> {
    let Some(name) = path.to_str() else { return Ok(()) };
    if numbers::sample_size(name).is_ok() && !path.exists() {
        bail!("{name}: no such file; to draw that many, write -k {name}");
    }
    if numbers::is_fraction(name) && !path.exists() {
        bail!("{name}: no such file; to keep each record with that chance, write -p {name}");
    }
    Ok(())
}

fn sources(files: &[PathBuf]) -> Result<Vec<Source>> {
    // A path such as /dev/fd/3 must be checked before this process opens any file. If descriptor 3
    // were closed, the next file opened would get that number and be read in its place.
    for path in files.iter().filter(|path| path.starts_with("/dev") || path.starts_with("/proc")) {
        path.metadata().with_context(|| Name::of(path))?;
    }
    let (Some(first), Some(last)) = (files.first(), files.last()) else {
        return Ok(vec![Source::Stdin]);
    };
    // Some tools take the size without a flag, before the file or, as seqtk does, after it.
    [first, last].into_iter().try_for_each(|path| refuse_size_as_file(path))?;
    let source = |path: &PathBuf| {
        if values::is_dash(path) { Source::Stdin } else { Source::Path(path.clone()) }
    };
    Ok(files.iter().map(source).collect())
}
