//! The command line. This is the only layer that prints messages or chooses an exit status.
//!
//! `args` defines the flags, and `planning` turns them into a plan, which `draw` carries out.
//! During the run, `terminal` shows notes and progress. Afterwards, `advice` adds a remedy to any
//! error, and `stats` words the report of `--stats`.

pub mod advice;
mod args;
mod choices;
mod conflict;
mod flag;
mod fold_names;
mod generate;
mod jobs;
mod numbers;
mod planning;
mod progress;
mod reading;
mod stats;
mod terminal;
mod values;

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use anyhow::Result;
pub use args::Args;
use clap::Parser;
pub use planning::plan;
use terminal::{Terminal, say};

use crate::message::Usage;
use crate::run::designs;
use crate::sys::allocator::Allocator;
use crate::sys::signals;
use crate::sys::threads::Threads;
use crate::write::files::{Closed, Compressors, Destination, Output};

/// The allocator of the `rsample` command. This constant is not part of the library's API.
pub const ALLOCATOR: Allocator = Allocator { give_up: out_of_memory };

/// Ends the command after a failed allocation, without allocating.
fn out_of_memory() -> ! {
    const MESSAGE: &str = "rsample: there is not enough memory; check that the input is in the \
                           expected format, lower --max-memory or -j, or run with more memory\n";
    let _ = rustix::io::write(io::stderr(), MESSAGE.as_bytes());
    signal_hook::low_level::exit(1)
}

/// Runs the `rsample` command. This function is not part of the library's API.
pub fn main() -> ExitCode {
    ALLOCATOR.prepare_for_limits();
    let result = match Args::try_parse() {
        Ok(args) => run(&args),
        Err(error) if let Some(advice) = advice::for_foreign_flag(&error) => {
            Err(Usage(advice).into())
        }
        // clap prints usage errors, and prints help in colour on a terminal. Other help goes through
        // `print`, because clap would not report a failure to write it.
        Err(message) if message.use_stderr() || io::stdout().is_terminal() => message.exit(),
        Err(help) => print(help.render().to_string().as_bytes()),
    };
    let status = result.unwrap_or_else(|error| {
        if error.is::<Closed>() {
            return ExitCode::SUCCESS;
        }
        say(advice::explain(&error));
        ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
    });
    signals::raise_deferred();
    status
}

fn print(text: &[u8]) -> Result<ExitCode> {
    let mut output = Output::open(&Destination::Stdout, &Compressors::new(Threads::ONE), None)?;
    output.write(text)?;
    output.flush().map(|()| ExitCode::SUCCESS)
}

fn run(args: &Args) -> Result<ExitCode> {
    if let Some(document) = args.generate {
        return print(&generate::render(document)?);
    }
    let plan = plan(args)?;
    let report = designs::run(&plan, plan.job.destinations(), &Terminal::new(args, &plan)?)?;
    if args.stats {
        stats::lines(&plan, &report).into_iter().for_each(say);
    }
    if report.tally.interrupted {
        let records = crate::message::counted(report.tally.records, "record");
        say(format_args!("interrupted; this is a sample of the {records} read so far"));
        return Ok(ExitCode::from(130));
    }
    Ok(ExitCode::SUCCESS)
}

#[cfg(test)]
mod tests;
