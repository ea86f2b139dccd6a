//! `--budget`: draws records until the next one would take their total cost over a limit.

use anyhow::Result;

use super::Run;
use super::plan::{CostLimit, Unit};
use crate::filter::{Cost, Pick};
use crate::message::counted;
use crate::reservoir::{BudgetReservoir, FilterThresholds, WithinBudget};
use crate::sampling::Replacement;

pub fn print(run: &mut Run<'_>, unit: Unit, limit: CostLimit) -> Result<()> {
    let mut sample = draw(run, unit, limit)?;
    run.write_rest(|drawn| sample.draws(|number, _| drawn.add(number)))?;
    run.print_sample(Replacement::Without, |printer| {
        sample.draws(|number, record| printer.draw(number, record))
    })
}

fn draw(run: &mut Run<'_>, unit: Unit, limit: CostLimit) -> Result<WithinBudget> {
    let filters = FilterThresholds::new();
    let rule = filters.rule(unit.for_reservoir());
    let mut reservoir = BudgetReservoir::new(
        unit.for_reservoir(),
        Cost(limit.amount()),
        run.plan.store_options(),
        &filters,
    );
    match limit {
        CostLimit::Bytes(_) => run.select(rule, |picks, _| {
            reservoir.accept(picks, |_: &Pick, record| Cost(record.len() as f64))
        })?,
        CostLimit::Column(_) => {
            run.select(rule, |picks, _| reservoir.accept(picks, |pick, _| pick.cost()))?
        }
    }
    let mut sample = reservoir.finish()?;
    let empty = sample.empty_strata()?;
    if empty > 0 {
        let place = if unit.has_groups() {
            format!(" in {}", counted(empty, "group"))
        } else {
            String::new()
        };
        run.observer
            .note(format!("the first record drawn is over the budget{place}, so none is taken"));
    }
    Ok(sample)
}
