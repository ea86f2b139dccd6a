//! Bernoulli (`-p`) and systematic (`--every`) samples.
//!
//! These designs keep or drop each record without regard to any other. So they normally store
//! nothing, print each chunk's records at once, and write `--rest` in the same pass. Only a shuffle
//! makes them store the records that they keep.

use anyhow::Result;

use super::run::Run;
use super::sieve::Sieve;
use crate::run::filter::{Pass, Rejected};
use crate::run::plan::StreamRule;
use crate::write::records::{Outputs, Sample, Slot, leaving_rest_incomplete};

/// Prints the records while the input is being read.
pub fn print(run: &mut Run<'_>, outputs: &mut Outputs<'_>, rule: &StreamRule) -> Result<()> {
    let sieve = Sieve::new(rule, run.plan);
    let rejected = if outputs.rest.is_some() { Rejected::Delivered } else { Rejected::Dropped };
    let pass = Pass { rejected, ..run.pass(sieve.filter_rule()) };
    let result = run.make_pass(pass, |picks, delivery| {
        outputs.write_headers(delivery.tally)?;
        sieve.for_each(picks, &delivery, pass.added, |pick, record| match &mut outputs.rest {
            Some(rest) if pick.never_arrives() => rest.record(record),
            _ if pick.never_arrives() => Ok(()),
            _ => outputs.sample.record(record),
        })?;
        // The outputs are flushed only if the next read may block. So a slow pipe's records appear
        // promptly, and a fast input is still written in large blocks.
        if delivery.may_wait { outputs.flush() } else { Ok(()) }
    });
    match rejected {
        Rejected::Delivered => result.map_err(leaving_rest_incomplete)?,
        Rejected::Dropped => result?,
    }
    sieve.give_notes(run);
    Ok(())
}

/// Stores the same records that [`print()`] would print, and returns them as a sample.
pub fn store(run: &mut Run<'_>, rule: &StreamRule) -> Result<Box<dyn Sample>> {
    let sieve = Sieve::new(rule, run.plan);
    let mut router = run.router(1);
    let pass = run.pass(sieve.filter_rule());
    run.make_pass(pass, |picks, delivery| {
        sieve.for_each(picks, &delivery, pass.added, |pick, record| {
            if pick.never_arrives() {
                return Ok(());
            }
            router.add(Slot { part: 0, turn: pick.number }, pick.number, record, None)
        })
    })?;
    sieve.give_notes(run);
    router.finish()
}
