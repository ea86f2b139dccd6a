//! The command line. This is the only layer that prints messages or chooses an exit status.
//!
//! `args` defines the flags, and `planning` turns them into a plan, which `designs` carries out.
//! During the run, `terminal` shows notes and progress. Afterwards, `advice` adds a remedy to any
//! error, and `stats` words the report of `--stats`.

pub mod advice;
pub mod args;
mod choices;
mod flag;
mod generate;
mod jobs;
mod numbers;
mod planning;
mod progress;
mod reading;
mod stats;
mod terminal;
mod values;

use std::env;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use args::Args;
pub use planning::plan;
use terminal::{Terminal, say};

use crate::message::Usage;
use crate::run::designs;
use crate::run::engines::Engine;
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
    main_with([])
}

/// Runs the whole `rsample` command on the process's arguments, with `engines` as further values of
/// `--algorithm`. Call this once, as the body of `main`, since it handles signals and the standard
/// streams.
///
/// ```no_run
/// use rsample::{Engine, Keys};
///
/// fn main() -> std::process::ExitCode {
///     rsample::main_with([Engine::weighted("mine", "Use the library's Keys", Keys::new)])
/// }
/// ```
///
/// The usage line and the shell completions have your program's name. Messages, `--version` and the
/// man page still say `rsample`.
///
/// Rust's own handling stays in place for two cases that the `rsample` binary reports as errors: a
/// failed allocation aborts, and a standard input or output that was closed acts as `/dev/null`.
///
/// # Panics
///
/// Panics if two engines have the same name, if one has the name of a built-in engine, or if an
/// instance returns more records than it was asked for.
pub fn main_with(engines: impl IntoIterator<Item = Engine>) -> ExitCode {
    let engines: Vec<_> = engines.into_iter().collect();
    let command = || args::command(&engines);
    let result = match args::parse(command(), env::args_os()) {
        Ok(Args { generate: Some(document), .. }) => {
            generate::render(command(), &program_name(&engines), document)
                .map_err(Into::into)
                .and_then(|text| print(&text))
        }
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

/// A program with engines of its own is not `rsample`, so it goes by the name that it was run under.
fn program_name(added: &[Engine]) -> String {
    let path = env::args_os().next().filter(|_| !added.is_empty()).map(PathBuf::from);
    path.as_deref()
        .and_then(Path::file_name)
        .map_or("rsample".into(), |name| name.to_string_lossy().into())
}

fn print(text: &[u8]) -> Result<ExitCode> {
    let mut output = Output::open(&Destination::Stdout, &Compressors::new(Threads::ONE), None)?;
    output.write(text)?;
    output.flush().map(|()| ExitCode::SUCCESS)
}

fn run(args: &Args) -> Result<ExitCode> {
    let plan = plan(args)?;
    if let Some(file) = planning::file_taken_for_seed(args).filter(|_| !args.quiet) {
        say(format_args!("{file} was taken for the seed, so the file of that name is not read"));
    }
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
