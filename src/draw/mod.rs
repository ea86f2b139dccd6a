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

use crate::print::{Drawn, Outputs, Printer};
use crate::reservoir::Reservoir;
use crate::sampling::Replacement;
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
    outputs: Outputs<'a>,
    basis: Basis,
}

pub fn run(plan: &Plan, observer: &dyn Observer) -> Result<Report> {
    // Opened first, so that a wrong path is not found out only after an hour of reading.
    let outputs = Outputs::open(plan.outputs(), &plan.sources)?;
    let writes_records = !matches!(plan.job, Job::Shard(_) | Job::Merge { .. });
    let replaced = if writes_records { outputs.replaced() } else { Vec::new() };
    let inputs = Inputs::new(plan.input(), observer, replaced);
    let mut run = Run { plan, observer, inputs, outputs, basis: Basis::Scan };
    if plan.rest.is_some() && !plan.job.prints_as_it_goes() {
        run.inputs.expect_another_pass();
    }

    let result = match plan.job {
        Job::Sample(design, Engine::Keys) => sample::once(&mut run, design),
        Job::Sample(design, engine @ (Engine::Seek | Engine::SeekIfCheaper)) => {
            seek::or_scan(&mut run, design, engine)
        }
        Job::Sample(design, Engine::AlgorithmR) => engines::algorithm_r(&mut run, design),
        Job::Sample(design, Engine::RunningTotal) => engines::running_total(&mut run, design),
        Job::Allocated(design) => allocated::print(&mut run, design),
        Job::Limited(unit, limit) => budget::print(&mut run, unit, limit),
        Job::Windows(design, period) => sample::each_period(&mut run, design, period),
        Job::Shard(design) => shards::write(&mut run, design),
        Job::Chances(design) => chances::print(&mut run, design),
        Job::Stream(streaming) => streaming::print(&mut run, streaming),
        Job::Merge { k, ref into_shard } => shards::merge(&mut run, k, into_shard.as_deref()),
    };
    let Run { inputs, outputs, basis, .. } = run;
    let drawn = outputs.drawn();
    outputs.finish(result, inputs.tally())?;
    Ok(Report { tally: inputs.finish(), drawn, basis })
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

    fn write_rest(&mut self, list: impl FnOnce(&mut Drawn) -> Result<()>) -> Result<()> {
        self.outputs.write_rest(&mut self.inputs, list)
    }

    /// Prints the sample that `draw` gives. Any rest must have been written.
    fn print_sample(
        &mut self,
        replacement: Replacement,
        draw: impl FnOnce(&mut Printer<'_>) -> Result<()>,
    ) -> Result<()> {
        self.observer.done_reading();
        let header = self.outputs.plan.top(self.inputs.tally(), self.outputs.sample.replaces());
        let mut printer = self.outputs.printer(replacement, header)?;
        draw(&mut printer)?;
        printer.finish()
    }
}

#[cfg(test)]
mod tests;
