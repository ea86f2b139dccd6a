//! The sampling designs. Each is a selection for the filter and a use for what the filter picks.

mod allocated;
mod budget;
mod census;
mod chances;
mod clusters;
mod engines;
mod inclusion;
mod plan;
mod pps;
mod sample;
mod seek;
mod shards;
mod sizes;
mod streaming;

use crate::filter::{FilterRule, Measure, Pass, Pick, RecordText, Rejected, SharedKeyTable};
use anyhow::Result;
pub use plan::{
    CostLimit, Design, Engine, Job, Plan, Shortfall, Sizing, Streaming, Unit, Weighting,
};

use crate::print::{Outputs, Router, Sample};
use crate::reservoir::Reservoir;
use crate::store::Arena;
use crate::stream::{Delivery, Inputs, Listener, Tally};

/// What a run tells the person running it.
pub trait Observer: Listener {
    /// Something about the draw may come as a surprise.
    fn note(&self, note: String);

    /// The sample is about to be printed.
    fn done_reading(&self);
}

/// What a run did.
pub struct Report {
    pub tally: Tally,
    pub drawn: u64,
    pub basis: Basis,
}

/// How the sample was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    Scan,
    Seek { probes: u64 },
    Merge { shards: u64, records: u64 },
}

/// The state that every design works with.
struct Run<'a> {
    plan: &'a Plan,
    observer: &'a dyn Observer,
    inputs: Inputs<'a>,
    basis: Basis,
}

pub fn run(plan: &Plan, observer: &dyn Observer) -> Result<Report> {
    // Opened first, so that a wrong path is not found out only after an hour of reading.
    let mut outputs = Outputs::open(plan.destinations(), plan.print_options(), &plan.sources)?;
    let writes_records = !matches!(plan.job, Job::Shard(_) | Job::Merge { .. });
    let replaced = if writes_records { outputs.replaced() } else { Vec::new() };
    let inputs = Inputs::new(plan.input(), observer, replaced);
    let mut run = Run { plan, observer, inputs, basis: Basis::Scan };
    if plan.rest.is_some() && !plan.job.prints_as_it_goes() {
        run.inputs.expect_another_pass();
    }

    let drawn = match plan.job {
        Job::Sample(design, Engine::Keys) => {
            let sample = sample::once(&mut run, design)?;
            run.write(sample, outputs)
        }
        Job::Sample(design, engine @ (Engine::Seek | Engine::SeekIfCheaper)) => {
            let sample = seek::or_scan(&mut run, design, engine)?;
            run.write(sample, outputs)
        }
        Job::Sample(design, Engine::AlgorithmR) => {
            let sample = engines::algorithm_r(&mut run, design)?;
            run.write(sample, outputs)
        }
        Job::Sample(design, Engine::RunningTotal) => {
            let sample = engines::running_total(&mut run, design)?;
            run.write(sample, outputs)
        }
        Job::Allocated(design) => {
            let sample = allocated::draw(&mut run, design)?;
            run.write(sample, outputs)
        }
        Job::Limited(unit, limit) => {
            let sample = budget::draw(&mut run, unit, limit)?;
            run.write(sample, outputs)
        }
        Job::Windows(design, period) => {
            let result = sample::each_period(&mut run, &mut outputs, design, period);
            outputs.finish(result, run.inputs.tally())
        }
        Job::Shard(design) => {
            let result = shards::write(&mut run, &mut outputs, design);
            outputs.finish(result, run.inputs.tally())
        }
        Job::Chances(design) => {
            let result = chances::print(&mut run, &mut outputs, design);
            outputs.finish(result, run.inputs.tally())
        }
        Job::Stream(streaming) => {
            let result = streaming::print(&mut run, &mut outputs, streaming);
            outputs.finish(result, run.inputs.tally())
        }
        Job::Merge { k, ref into_shard } => {
            let result = shards::merge(&mut run, &mut outputs, k, into_shard.as_deref());
            outputs.finish(result, run.inputs.tally())
        }
    }?;
    Ok(Report { tally: run.inputs.finish(), drawn, basis: run.basis })
}

fn pass<'a>(plan: &'a Plan, rule: FilterRule<'a>) -> Pass<'a> {
    let Plan { seed, numbering, added, .. } = plan;
    Pass {
        seed,
        rule,
        rejected: Rejected::Dropped,
        text: RecordText::Copied,
        numbering: *numbering,
        added,
    }
}

/// All records, with their key ids if the plan reads keys.
fn all_records<'a>(plan: &Plan, keys: &'a SharedKeyTable) -> FilterRule<'a> {
    FilterRule::All((!plan.read_options.keys.is_empty()).then_some(keys))
}

impl Run<'_> {
    /// Makes one pass, giving `deliver` what is selected from each chunk, in input order.
    fn select<M: Measure>(
        &mut self,
        selection: FilterRule<'_>,
        deliver: impl FnMut(&Arena<Pick<M>>, Delivery<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        pass(self.plan, selection).read(&mut self.inputs, deliver)
    }

    /// As [`select`](Self::select), but the picks come without their text.
    fn look_over(
        &mut self,
        selection: FilterRule<'_>,
        deliver: impl FnMut(&Arena<Pick>, Delivery<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        let picking = pass(self.plan, selection);
        Pass { text: RecordText::Omitted, added: &[], ..picking }.read(&mut self.inputs, deliver)
    }

    fn fill<'a>(&mut self, mut reservoir: Reservoir<'a>) -> Result<Reservoir<'a>> {
        self.select(reservoir.filter_rule(), |picks, _| reservoir.accept(picks))?;
        Ok(reservoir)
    }

    fn router(&self) -> Router {
        Router::new(
            1 + self.plan.later_parts.len(),
            &self.plan.print_options(),
            self.inputs.layout(),
        )
    }

    fn write(&mut self, mut sample: Box<dyn Sample>, outputs: Outputs<'_>) -> Result<u64> {
        outputs.write_sample(&mut *sample, &mut self.inputs, || self.observer.done_reading())
    }
}

#[cfg(test)]
mod tests;
