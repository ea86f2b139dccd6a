//! `--budget`: draws records until the next one would take their total cost over a limit.
//!
//! The drawing is done by a [`BudgetReservoir`]. This module tells it what each record costs.

use anyhow::Result;

use super::run::Run;
use crate::filter::{Cost, Pick};
use crate::message::counted;
use crate::plan::{Budget, Strata};
use crate::print::{Arrangement, DrawnNumbers, Printer, Sample};
use crate::reservoir::{BudgetReservoir, FilterThresholds, WithinBudget};
use crate::sampling::Replacement;

pub fn draw(run: &mut Run<'_>, budget: &Budget, strata: Strata) -> Result<Box<dyn Sample>> {
    let (thresholds, unit) = (FilterThresholds::new(), strata.of_records());
    let limit = match *budget {
        Budget::Bytes(bytes) => Cost(bytes as f64),
        Budget::Column(_, total) => Cost(total),
    };
    let mut reservoir = BudgetReservoir::new(unit, limit, run.plan.store_options(), &thresholds);
    let rule = thresholds.rule(unit);
    match budget {
        Budget::Bytes(_) => run.read(rule, |picks, _| {
            reservoir.accept(picks, |_: &Pick, record| Cost(record.len() as f64))
        })?,
        Budget::Column(..) => {
            run.read(rule, |picks, _| reservoir.accept(picks, |pick, _| pick.cost()))?
        }
    }
    let mut sample = reservoir.finish()?;
    match (sample.empty_strata()?, strata) {
        (0, _) => {}
        (_, Strata::Whole) => run.observer.note(
            "the first record drawn costs more than the whole budget, so the sample is empty"
                .into(),
        ),
        (empty, Strata::Groups { .. }) => run.observer.note(format!(
            "nothing is taken from {}, in which the first record drawn costs more than the whole \
             budget",
            counted(empty, "group")
        )),
    }
    Ok(Box::new(sample))
}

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
