//! What the user sees and does during a run: notes, the progress bar and Ctrl-C.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::args::{Args, When};
use crate::draw::{Job, Observer, Plan};
use crate::input::Source;
use crate::output::Destination;
use crate::sys::signals::Interrupt;

/// Prints a message. If standard error is broken, there is nobody left to tell.
pub fn say(message: impl Display) {
    let _ = io::stderr().write_all(format!("rsample: {message}\n").as_bytes());
}

pub struct Terminal {
    quiet: bool,
    bytes_read: Arc<AtomicU64>,
    passes: Arc<AtomicU64>,
    bar: Arc<Mutex<Bar>>,
    interrupt: Option<Arc<Interrupt>>,
}

enum Bar {
    NotYet,
    Showing(ProgressBar),
    Over,
}

fn lock(bar: &Mutex<Bar>) -> MutexGuard<'_, Bar> {
    bar.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Terminal {
    pub fn new(args: &Args, plan: &Plan) -> Result<Self> {
        let size: Option<u64> = plan.sources.iter().map(Source::size).sum();
        let to_stdout = matches!(plan.output, Destination::Stdout);
        // Part of a sample must not replace a file, and part of a merge is no sample of anything.
        let stoppable = size.is_none()
            && to_stdout
            && plan.rest.is_none()
            && !matches!(plan.job, Job::Merge { .. });
        let terminal = Self {
            quiet: args.quiet,
            bytes_read: Arc::default(),
            passes: Arc::new(AtomicU64::new(1)),
            bar: Arc::new(Mutex::new(Bar::NotYet)),
            interrupt: stoppable
                .then(Interrupt::install)
                .transpose()
                .context("cannot handle Ctrl-C")?,
        };
        // A bar would garble lines that are being printed or typed on the same screen.
        let in_the_way = || {
            let typed = plan.sources.iter().any(|source| matches!(source, Source::Stdin))
                && io::stdin().is_terminal();
            typed || (plan.job.prints_as_it_goes() && to_stdout && io::stdout().is_terminal())
        };
        match args.progress {
            When::Always => terminal.show_progress(size, Duration::ZERO),
            When::Auto if !args.quiet && io::stderr().is_terminal() && !in_the_way() => {
                terminal.show_progress(size, Duration::from_secs(1));
            }
            When::Auto | When::Never => {}
        }
        Ok(terminal)
    }

    /// The thread is never joined. Once the bar is over, it draws nothing more.
    fn show_progress(&self, size: Option<u64>, delay: Duration) {
        let (bar, bytes_read, passes) =
            (self.bar.clone(), self.bytes_read.clone(), self.passes.clone());
        let _ = thread::Builder::new().spawn(move || {
            thread::sleep(delay);
            loop {
                let read = bytes_read.load(Relaxed);
                let mut bar = lock(&bar);
                match &*bar {
                    Bar::NotYet => *bar = Bar::Showing(new_bar(size, read, delay)),
                    Bar::Showing(shown) => {
                        shown.update(|state| {
                            state.set_len(read.max(size.unwrap_or(0) * passes.load(Relaxed)));
                            state.set_pos(read);
                        });
                        drop(bar);
                        thread::sleep(Duration::from_millis(100));
                    }
                    Bar::Over => return,
                }
            }
        });
    }
}

fn new_bar(size: Option<u64>, read: u64, elapsed: Duration) -> ProgressBar {
    let template = match size {
        Some(_) => {
            "{wide_bar} {binary_bytes} of {binary_total_bytes}, {binary_bytes_per_sec}, {eta} left"
        }
        None => "{binary_bytes} read, {binary_bytes_per_sec}",
    };
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let target = ProgressDrawTarget::term_like(Box::new(console::Term::buffered_stderr()));
    let bar = ProgressBar::with_draw_target(size, target)
        .with_style(style)
        .with_position(read)
        .with_elapsed(elapsed);
    // What was read before the bar appeared must not count towards the rate.
    bar.reset_eta();
    bar
}

impl Observer for Terminal {
    fn note(&self, note: String) {
        match &*lock(&self.bar) {
            _ if self.quiet => {}
            Bar::Showing(bar) => bar.suspend(|| say(note)),
            Bar::NotYet | Bar::Over => say(note),
        }
    }

    fn another_pass(&self) {
        self.passes.fetch_add(1, Relaxed);
    }

    fn done_reading(&self) {
        if let Bar::Showing(bar) = std::mem::replace(&mut *lock(&self.bar), Bar::Over) {
            bar.finish_and_clear();
        }
    }

    fn progress(&self) -> Arc<AtomicU64> {
        Arc::clone(&self.bytes_read)
    }

    fn interrupt(&self) -> Option<Arc<Interrupt>> {
        self.interrupt.clone()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.done_reading();
    }
}
