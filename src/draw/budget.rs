//! `--budget`: draws records until the next one would take their total cost over a limit.

use anyhow::Result;

use super::Run;
use super::plan::{CostLimit, Unit};
use crate::filter::{Cost, Pick};
use crate::message::counted;
use crate::print::{Arrangement, DrawnNumbers, Printer, Sample};
use crate::reservoir::{BudgetReservoir, FilterThresholds, WithinBudget};
use crate::sampling::Replacement;

impl Sample for WithinBudget {
    fn arrangement(&self) -> Arrangement {
        Arrangement::Drawn(Replacement::Without)
    }

    fn list_numbers(&mut self, drawn: &mut DrawnNumbers) -> Result<()> {
        self.draws(|number, _| drawn.add(number))
    }

    fn print_part(&mut self, _: usize, printer: &mut Printer<'_>) -> Result<()> {
        self.draws(|number, record| printer.add(number, record))
    }
}

pub fn draw(run: &mut Run<'_>, unit: Unit, limit: CostLimit) -> Result<Box<dyn Sample>> {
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
    Ok(Box::new(sample))
}
