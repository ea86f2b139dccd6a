//! `--budget`: draws records until the next one would take their total cost over a limit.
//!
//! The drawing is done by a [`BudgetReservoir`]. This module tells it what each record costs and what
//! each group may spend, and tells the user about budgets that are not met.

use anyhow::{Result, bail, ensure};

use super::run::Run;
use super::shortfall::SizeCheck;
use crate::message::{counted, quoted};
use crate::read::formats::CountField;
use crate::read::syntax::{NumberRole, NumberUnit};
use crate::run::filter::{Cost, Pick, QuotaTable};
use crate::run::plan::{Budget, BudgetDesign, Shortfall};
use crate::run::reservoir::{
    BudgetReservoir, FilterThresholds, UnmetBudget, UnmetCause, WithinBudget,
};
use crate::sampling::Replacement;
use crate::write::records::{Arrangement, DrawnNumbers, Printer, Sample};

pub fn draw(run: &mut Run<'_>, design: &BudgetDesign) -> Result<Box<dyn Sample>> {
    let BudgetDesign { ref budget, ref quotas } = *design;
    let thresholds = FilterThresholds::new(run.plan.grouping);
    let default = match *budget {
        Budget::Bytes(bytes) => bytes as f64,
        Budget::Column(_, total, _) => total,
    };
    let table = QuotaTable::new(quotas, default, run.plan.grouping);
    let budget_of = |key: &[u8]| Cost(table.find(key).1);
    let options = run.plan.store_options();
    let mut reservoir = BudgetReservoir::new(&budget_of, options, &thresholds);
    let rule = thresholds.rule();
    match budget {
        Budget::Bytes(_) => run.read(rule, |picks, _| {
            reservoir.accept(picks, |_: &Pick, record| Cost(record.len() as f64))
        })?,
        Budget::Column(_, _, unit) => {
            run.read(rule, |picks, _| reservoir.accept(picks, |pick, _| pick.cost()))?;
            // The total may have a unit only if the column has the same one. Otherwise `tokens=10M`
            // would be read as a size of 10,485,760, where the user means ten million.
            let column = run.inputs.tally().units[NumberRole::Cost as usize];
            ensure!(
                [NumberUnit::Plain, column].contains(unit) || column == NumberUnit::Unseen,
                "the total of --budget has a unit that does not go with the column's {column}; \
                 write it as the column's values are written"
            );
        }
    }
    let mut sample = reservoir.finish()?;

    let check = SizeCheck::new(run, Replacement::Without, &thresholds.keys);
    for quota in table.unmatched() {
        check.report_unmatched_quota(&quota.key, quota.size > 0.0)?;
    }
    let unmet = sample.unmet_budgets()?;
    if run.plan.shortfall == Shortfall::Refused {
        ensure!(
            sample.has_strata() || default == 0.0,
            "the input has no records to fill the budget with; leave out --strict to accept that"
        );
        refuse_running_out(&check, &unmet)?;
    }
    note_unmet(&check, &unmet);
    let counts = run.count_field(sample.group_counts.drain(..));
    Ok(Box::new(BudgetSample { sample, counts }))
}

fn subject(check: &SizeCheck<'_>, stratum: &UnmetBudget) -> String {
    let group = check.group_name(stratum.key);
    group.map_or("the input".into(), |name| format!("the group {}", quoted(&name)))
}

fn refuse_running_out(check: &SizeCheck<'_>, unmet: &[UnmetBudget]) -> Result<()> {
    match unmet.iter().find(|stratum| stratum.cause == UnmetCause::RanOut) {
        None => Ok(()),
        Some(stratum @ UnmetBudget { spent, budget, .. }) => bail!(
            "{} runs out of records at {} of its budget of {}; \
             ask for less, or leave out --strict",
            subject(check, stratum),
            // Nine digits hide the rounding errors of a sum of decimal fractions.
            format!("{:.8e}", spent.0).parse().unwrap_or(spent.0),
            budget.0
        ),
    }
}

/// Warns about budgets that are left far from full. There is one warning for running out of records
/// and one for a next record that was too large, and each names the first group affected.
fn note_unmet(check: &SizeCheck<'_>, unmet: &[UnmetBudget]) {
    for cause in [UnmetCause::RanOut, UnmetCause::NextTooCostly] {
        let mut strata =
            unmet.iter().filter(|stratum| stratum.cause == cause && !stratum.is_nearly_full());
        let Some(first) = strata.next() else { continue };
        let budget = if check.plan.grouping.has_groups() {
            format!("the budget of {}", subject(check, first))
        } else {
            "the budget".into()
        };
        let percent = (100.0 * first.spent.0 / first.budget.0).floor();
        let reason = match cause {
            UnmetCause::RanOut => "there are no more records to draw",
            UnmetCause::NextTooCostly if first.spent.0 == 0.0 => {
                "the first record drawn costs more than the whole budget"
            }
            UnmetCause::NextTooCostly => "the next record drawn was too large to fit",
        };
        let others = match strata.count() as u64 {
            0 => String::new(),
            count => format!("; {} also fell short", counted(count, "other group")),
        };
        check.observer.note(format!("{budget} is only {percent}% full, because {reason}{others}"));
    }
}

struct BudgetSample {
    sample: WithinBudget,
    counts: CountField,
}

impl Sample for BudgetSample {
    fn arrangement(&self) -> Arrangement {
        Arrangement::Drawn(Replacement::Without)
    }

    fn list_numbers(&mut self, drawn: &mut DrawnNumbers) -> Result<()> {
        self.sample.draws(|each, _| drawn.add(each.number))
    }

    fn print_part(&mut self, _: usize, printer: &mut Printer<'_>) -> Result<()> {
        self.sample.draws(|each, record| {
            printer.add(each.number, self.counts.add(each.rank.index(), record))
        })
    }
}
