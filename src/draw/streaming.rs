//! Bernoulli (`-p`) and systematic (`--every`) samples, and the hash-based splits of `--stable`.
//!
//! These designs decide where each record goes without regard to any other. So they normally store
//! nothing, print each chunk's records at once, and write `--rest` in the same pass. Only a
//! shuffle, or a large number of output files, makes them store the records that they keep.

use anyhow::Result;

use super::run::Run;
use super::sieve::Sieve;
use crate::filter::{Pass, Rejected};
use crate::plan::StreamRule;
use crate::print::{Outputs, Sample, Slot, leaving_rest_incomplete};

/// Prints the records while the input is being read.
pub fn print(run: &mut Run<'_>, outputs: &mut Outputs<'_>, rule: &StreamRule) -> Result<()> {
    let sieve = Sieve::new(rule, run.plan);
    let mut in_part = vec![0; sieve.parts()];
    let rejected = if outputs.rest.is_some() { Rejected::Delivered } else { Rejected::Dropped };
    let pass = Pass { rejected, ..run.pass(sieve.filter_rule()) };
    let result = run.make_pass(pass, |picks, delivery| {
        outputs.write_headers(delivery.tally)?;
        sieve.sort(picks, &delivery, pass.added, &mut in_part, |part, _, record| {
            outputs.write(part, record)
        })?;
        // The outputs are flushed only if the next read may block. So a slow pipe's records appear
        // promptly, and a fast input is still written in large blocks.
        if delivery.may_wait { outputs.flush() } else { Ok(()) }
    });
    match rejected {
        Rejected::Delivered => result.map_err(leaving_rest_incomplete)?,
        Rejected::Dropped => result?,
    }
    sieve.give_notes(run, &in_part);
    Ok(())
}

/// Stores the same records that [`print()`] would print, and returns them as a sample.
pub fn store(run: &mut Run<'_>, rule: &StreamRule) -> Result<Box<dyn Sample>> {
    let sieve = Sieve::new(rule, run.plan);
    let mut in_part = vec![0; sieve.parts()];
    let mut router = run.router(sieve.parts());
    let pass = run.pass(sieve.filter_rule());
    run.make_pass(pass, |picks, delivery| {
        sieve.sort(picks, &delivery, pass.added, &mut in_part, |part, number, record| {
            part.map_or(Ok(()), |part| {
                router.add(Slot { part, turn: number }, number, record, None)
            })
        })
    })?;
    sieve.give_notes(run, &in_part);
    router.finish()
}
