//! Connects a run to the user: prints its warnings, shows the progress bar and handles Ctrl-C.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use anyhow::{Context, Result};

use super::advice::advised;
use super::args::{Args, When};
use super::progress::Progress;
use crate::read::bytes::Source;
use crate::read::inputs::Listener;
use crate::read::syntax::Error;
use crate::run::designs::Observer;
use crate::run::plan::{Job, Plan};
use crate::sys::signals::{self, Interrupt};
use crate::write::files::{Destination, WriteListener};

/// Prints a message on standard error. A failure is ignored, since there is nowhere to report it.
pub fn say(message: impl Display) {
    let _ = io::stderr().write_all(format!("rsample: {message}\n").as_bytes());
}

pub struct Terminal {
    quiet: bool,
    progress: Arc<Progress>,
    interrupt: Option<Arc<Interrupt>>,
}

impl Terminal {
    pub fn new(args: &Args, plan: &Plan) -> Result<Self> {
        signals::handle_if_first_process().context("cannot handle signals")?;
        let size: Option<u64> = plan.sources.iter().map(Source::size).sum();
        let destinations = plan.job.destinations();
        let to_stdout = matches!(destinations.first, Destination::Stdout);
        // Ctrl-C prints the sample so far only if a pipe is being read and the sample goes to
        // standard output. An incomplete sample must not replace a file, and an incomplete merge
        // would not be a uniform sample of anything.
        let stoppable = size.is_none()
            && to_stdout
            && destinations.rest.is_none()
            && destinations.later_parts.is_empty()
            && !matches!(plan.job, Job::Merge { .. });
        let terminal = Self {
            quiet: args.quiet,
            progress: Arc::new(Progress::new(plan.job.timing(plan.order))),
            interrupt: stoppable
                .then(Interrupt::install)
                .transpose()
                .context("cannot handle Ctrl-C")?
                .flatten(),
        };
        // A progress bar would garble lines that are being printed or typed on the same terminal.
        let in_the_way = || {
            let typed = plan.sources.iter().any(|source| matches!(source, Source::Stdin))
                && io::stdin().is_terminal();
            typed || (plan.prints_while_reading() && to_stdout && io::stdout().is_terminal())
        };
        let delay = match args.progress {
            When::Always => Some(Duration::ZERO),
            When::Auto if !args.quiet && io::stderr().is_terminal() && !in_the_way() => {
                Some(Duration::from_secs(1))
            }
            When::Auto | When::Never => None,
        };
        if let Some(delay) = delay {
            Arc::clone(&terminal.progress).show_after(delay, size);
        }
        Ok(terminal)
    }
}

impl Observer for Terminal {
    fn note(&self, note: String) {
        if !self.quiet {
            self.progress.suspend(|| say(note));
        }
    }

    fn write_listener(&self) -> Option<Arc<dyn WriteListener>> {
        Some(self.progress.clone())
    }
}

impl Listener for Terminal {
    fn warn(&self, warning: Error) {
        self.note(advised(&warning));
    }

    fn pass_started(&self) {
        self.progress.start_pass();
    }

    fn pass_ended(&self) {
        self.progress.end_pass();
    }

    fn progress(&self) -> Arc<AtomicU64> {
        Arc::clone(&self.progress.bytes_read)
    }

    fn interrupt(&self) -> Option<Arc<Interrupt>> {
        self.interrupt.clone()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.progress.end();
    }
}
