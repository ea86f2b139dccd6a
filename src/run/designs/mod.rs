//! Carries out a [`Plan`]. Each sampling design has a module here.
//!
//! A design makes one or more passes over the inputs through its [`Run`]. In each pass it gives the
//! filters a rule, and receives their picks. Most designs then return a `Sample`, which
//! `write::records` writes to the outputs, along with the rest. The jobs that print while they
//! read, or that do not print a sample at all, write to the outputs themselves.

mod balanced;
mod budget;
mod census;
mod cluster_keys;
mod clusters;
mod dataset_notes;
mod dealer;
mod fixed_size;
mod inclusion;
mod merge;
mod notes;
mod placing;
mod pps;
mod records;
mod router;
mod run;
mod samplers;
mod seek;
mod shard;
mod shortfall;
mod sizes;
mod splits;
mod streaming;
mod windows;

use anyhow::Result;
use run::{Outcome, Run};

use crate::read::inputs::Inputs;
use crate::run::filter::Unit;
use crate::run::plan::{Dealing, Design, Division, Draws, Job, Plan};
use crate::write::files::Compressors;
use crate::write::records::{Destinations, Outputs, PrintOptions, Sample};

pub use run::{Basis, Observer, Report};

/// Carries out `plan`, and writes to `destinations`. These are the destinations of the plan's job,
/// except in tests, which capture the output.
pub fn run(plan: &Plan, destinations: Destinations<'_>, observer: &dyn Observer) -> Result<Report> {
    let (compressors, listener) = (Compressors::new(plan.threads()), observer.write_listener());
    let options = PrintOptions { listener: listener.as_ref(), ..plan.print_options(&compressors) };
    // The outputs are opened first, so that a wrong path is reported before a long read.
    let mut outputs = Outputs::open(destinations, options, &plan.sources)?;
    notes::about_destinations(plan, observer);
    // An output that overwrites an input file keeps that file's titles and comments. `--shard` and
    // `--merge` are exceptions, because their output is not in the format of their input.
    let replaced = match plan.job {
        Job::Shard { .. } | Job::Merge { .. } => Vec::new(),
        _ => outputs.replaced(),
    };
    let replaces_input = !replaced.is_empty();
    let mut run = Run::new(plan, Inputs::new(plan.input(), observer, replaced), observer);
    if plan.job.rest().is_some() && !plan.prints_while_reading() {
        run.inputs.expect_another_pass();
    }

    let drawn = match do_job(&mut run, &mut outputs)? {
        Outcome::Drawn(mut sample, rest_writing) => {
            outputs.write_sample(&mut *sample, rest_writing, &mut run.inputs)
        }
        Outcome::Written(result) => outputs.finish(result, run.inputs.tally()),
    }?;
    notes::about_sample(&run, drawn);
    notes::about_shuffled_weights(&run, drawn);
    if replaces_input {
        notes::about_lost_records(&run, drawn);
    }
    dataset_notes::about_empty_cluster_key(&run);
    Ok(run.finish(drawn))
}

fn do_job(run: &mut Run<'_>, outputs: &mut Outputs<'_>) -> Result<Outcome> {
    use Outcome::Written;
    let drawn = Outcome::drawn;
    Ok(match run.plan.job {
        Job::Sample { ref design, .. } => drawn(draw_sample(run, design)?),
        Job::Seek { design, .. } => drawn(seek::draw(run, design)?),
        Job::Parts { ref division, dealing, .. } => draw_parts(run, outputs, division, dealing)?,
        Job::Stream { ref rule, .. } => streaming::sift(run, outputs, rule)?,
        Job::Stable { ref ends, .. } => streaming::place_by_hash(run, outputs, ends)?,
        Job::Windows { ref design, .. } => Written(windows::print(run, outputs, design)),
        Job::Chances { ref design, .. } => Written(inclusion::print_chances(run, outputs, design)),
        Job::Shard { size, .. } => Written(shard::write(run, outputs, size)),
        Job::Merge { k, ref into_shard, .. } => {
            Written(merge::write(run, outputs, k, into_shard.as_deref()))
        }
    })
}

fn draw_sample(run: &mut Run<'_>, design: &Design) -> Result<Box<dyn Sample>> {
    if let Some(design) = run.plan.reservoir_design() {
        return fixed_size::draw(run, design);
    }
    match *design {
        Design::Count(ref design) => match (run.plan.grouping.unit(), design.draws) {
            (Unit::Cluster, _) => clusters::draw(run, design),
            (Unit::Record, Draws::Successive(_)) => records::draw(run, design),
            (Unit::Record, Draws::Pps) => pps::draw(run, design),
        },
        Design::Budget(ref design) => budget::draw(run, design),
        Design::Sampler(ref kind, ref design) => samplers::draw(run, kind, design),
    }
}

fn draw_parts(
    run: &mut Run<'_>,
    outputs: &mut Outputs<'_>,
    division: &Division,
    dealing: Dealing,
) -> Result<Outcome> {
    match (run.plan.grouping.unit(), division) {
        _ if dealing == Dealing::Balanced => balanced::draw_parts(run, outputs, division),
        (Unit::Cluster, _) => clusters::draw_parts(run, outputs, division),
        (Unit::Record, Division::Splits(splits)) => splits::draw(run, outputs, splits),
        (Unit::Record, Division::Folds(folds)) => {
            records::draw_folds(run, folds.len()).map(Outcome::drawn)
        }
    }
}

#[cfg(test)]
mod tests;
