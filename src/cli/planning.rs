//! From flags to a plan.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use rand::TryRng;
use rand::rngs::SysRng;

use super::args::{Algorithm, Args};
use super::read_options::read_options;
use super::{conflicts, datasets, values};
use crate::draw::{Design, Engine, Job, Plan, Shortfall, Sizing, Streaming, Unit, Weighting};
use crate::input::Source;
use crate::message::{Name, Usage};
use crate::output::Destination;
use crate::print::OutputOrder;
use crate::records::scan::Tuning;
use crate::records::{Added, Depth, InputKind, ReadOptions};
use crate::sampling::{Replacement, SampleSize, Seed};
use crate::store::MemoryLimit;
use crate::stream::Numbering;
use crate::sys::threads::Threads;

pub fn plan(args: &Args) -> Result<Plan> {
    conflicts::check(args)?;
    let mut read_options = read_options(args);
    let sizing = datasets::sizing(args);
    let job = job(args, &sizing, &read_options)?;
    if job.prints_as_it_goes() {
        read_options.depth = Depth::FirstRecord;
    }
    let number = match args.seed {
        Some(number) => number,
        None => {
            SysRng.try_next_u64().context("the system gave no random seed; give one with --seed")?
        }
    };
    let mut later_parts: Vec<_> =
        datasets::part_paths(args).iter().map(|path| destination(path)).collect();
    let output = if later_parts.is_empty() { Destination::Stdout } else { later_parts.remove(0) };
    let rest = args.rest.as_deref().map(destination);
    let others = || later_parts.iter().chain(&rest);
    if others().next().is_some() && Destination::any_collide(others().chain([&output])) {
        bail!(Usage(match later_parts.is_empty() {
            true =>
                "--rest cannot be used with the sample's own output: each needs a file of its own"
                    .into(),
            false =>
                "two outputs are the same file: each part, and --rest, needs one of its own".into(),
        }));
    }
    let threads = match args.threads {
        _ if args.window.is_some() => Threads::ONE,
        Some(most) => Threads::AtMost(most),
        None => Threads::Auto,
    };
    // Checked before anything is opened, since a file of ours would then take the free number.
    for path in
        args.files.iter().filter(|path| path.starts_with("/dev") || path.starts_with("/proc"))
    {
        path.metadata().with_context(|| Name::of(path))?;
    }
    if let Some(first) = args.files.first()
        && first.to_str().is_some_and(|name| values::quota(name).is_ok())
        && !first.exists()
    {
        bail!("{0}: no such file; to draw that many, write -k {0}", Name::of(first));
    }
    let source =
        |path: &PathBuf| if is_dash(path) { Source::Stdin } else { Source::Path(path.clone()) };
    Ok(Plan {
        seed: Seed { number, shard: args.shard.clone().unwrap_or_default() },
        sources: if args.files.is_empty() {
            vec![Source::Stdin]
        } else {
            args.files.iter().map(source).collect()
        },
        numbering: numbering(args, &job),
        encoding: args.encoding,
        read_options,
        job,
        sizing,
        weighting: if args.pps { Weighting::Inclusion } else { Weighting::Draws },
        shortfall: if args.strict { Shortfall::Refused } else { Shortfall::Accepted },
        group_columns: args.group_by.len(),
        added: args.add.clone(),
        output,
        later_parts,
        rest,
        sequence: if args.keep_order { OutputOrder::Input } else { OutputOrder::Drawn },
        tuning: Tuning::new(threads),
        memory_limit: MemoryLimit::new(args.max_memory),
    })
}

/// With a seed, or with `--stats` to show one, the sample has to be the one that the seed gives.
fn is_unrepeatable(args: &Args) -> bool {
    args.seed.is_none() && !args.stats
}

/// Groups and clusters go in order of appearance, so they need their records in order.
fn numbering(args: &Args, job: &Job) -> Numbering {
    match job {
        Job::Sample(Design { unit: Unit::Record, .. }, _) if is_unrepeatable(args) => {
            Numbering::Increasing
        }
        _ => Numbering::Consecutive,
    }
}

fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

fn destination(path: &Path) -> Destination {
    if is_dash(path) { Destination::Stdout } else { Destination::Path(path.into()) }
}

fn job(args: &Args, sizing: &Sizing, options: &ReadOptions) -> Result<Job> {
    let unit = match (args.group_by.is_empty(), args.cluster_by.is_empty()) {
        (true, true) => Unit::Record,
        (false, true) => Unit::RecordInGroup,
        (true, false) => Unit::Cluster,
        (false, false) => Unit::ClusterInGroup,
    };
    let replacement = if args.replace { Replacement::With } else { Replacement::Without };
    let quota = args.stated_quota().unwrap_or(match sizing {
        Sizing::Folds => SampleSize::All,
        Sizing::Quotas(_) => SampleSize::Count(0),
        _ => SampleSize::Count(1),
    });
    let design = Design { quota, replacement, unit };
    let needs_census = *sizing != Sizing::EachGroup
        || args.pps
        || unit == Unit::ClusterInGroup
        || args.add.contains(&Added::Chance);
    Ok(if args.merge {
        Job::Merge {
            k: args.stated_quota().map(|quota| quota.of(u64::MAX)),
            into_shard: args.shard.clone(),
        }
    } else if let Some(rate) = args.rate {
        Job::Stream(if unit == Unit::Cluster {
            Streaming::BernoulliClusters(rate)
        } else {
            Streaming::Bernoulli(rate)
        })
    } else if let Some(step) = args.every {
        Job::Stream(Streaming::Systematic(step))
    } else if let Some(period) = args.window {
        Job::Windows(design, period)
    } else if args.shard.is_some() {
        Job::Shard(design)
    } else if args.chances {
        Job::Chances(design)
    } else if let Some(spend) = &args.budget {
        Job::Limited(unit, spend.limit)
    } else if needs_census {
        Job::Allocated(design)
    } else {
        Job::Sample(design, engine(args, options)?)
    })
}

fn engine(args: &Args, options: &ReadOptions) -> Result<Engine> {
    // Whether a format's records are single lines is known only once the input is open.
    let may_seek = matches!(
        options.kind,
        InputKind::SINGLE_LINES | InputKind::LinesByDefault | InputKind::Fixed(_)
    ) && !options.reads_columns()
        && options.comment.is_none();
    // Otherwise the user could tell that the input had not been read.
    let unobserved = is_unrepeatable(args) && args.rest.is_none() && args.add.is_empty();
    Ok(match args.algorithm {
        Algorithm::Auto if may_seek && unobserved => Engine::SeekIfCheaper,
        Algorithm::Auto | Algorithm::Keys => Engine::Keys,
        Algorithm::R => Engine::AlgorithmR,
        Algorithm::RunningTotal => Engine::RunningTotal,
        Algorithm::Seek if may_seek => Engine::Seek,
        Algorithm::Seek => bail!(Usage(
            "--algorithm seek cannot be used with a table: it can find only plain lines from the \
             middle of a file; add --lines if no field holds a line break"
                .into()
        )),
    })
}
