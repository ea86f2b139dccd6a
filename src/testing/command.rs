//! Runs the command inside the test process, which is quick enough to do thousands of times in one
//! test. The input comes from memory, and the outputs and notes are captured.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use anyhow::Result;

use crate::cli::advice::{advised, explain};
use crate::cli::{args, plan};
use crate::read::bytes::{Script, Source};
use crate::read::inputs::Listener;
use crate::read::syntax::Error;
use crate::run::designs::{self, Observer, Report};
use crate::run::engines::Engine;
use crate::run::plan::Plan;
use crate::write::files::{Destination, Sink};
use crate::write::records::Destinations;

/// An in-memory buffer that collects what the command writes, so that a test can read it back.
#[derive(Clone, Debug, Default)]
pub struct Capture(Arc<Mutex<Vec<u8>>>);

impl Sink for Capture {}

impl Capture {
    pub fn bytes(&self) -> Vec<u8> {
        self.0.lock().unwrap().clone()
    }

    fn text(&self) -> String {
        String::from_utf8_lossy(&self.0.lock().unwrap()).into()
    }
}

impl Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Observer for Capture {
    fn note(&self, note: String) {
        writeln!(self.clone(), "{note}").unwrap();
    }
}

impl Listener for Capture {
    fn warn(&self, warning: Error) {
        self.note(advised(&warning));
    }
}

#[derive(Clone)]
pub struct Command {
    pub plan: Plan,
}

pub struct RunOutcome {
    pub sample: String,
    pub later_parts: Vec<String>,
    pub rest: String,
    pub notes: String,
    pub report: Result<Report>,
}

impl Command {
    /// Prepares a command. `flags` is split at spaces, and `input` is delivered as if by a pipe.
    pub fn new(flags: &str, input: impl AsRef<[u8]>) -> Self {
        Self::try_new(flags, input).unwrap()
    }

    pub fn try_new(flags: &str, input: impl AsRef<[u8]>) -> Result<Self> {
        Self::with_engines(&[], flags, input)
    }

    /// Prepares a command as another crate would have it, with `engines` added to `--algorithm`.
    pub fn with_engines(engines: &[Engine], flags: &str, input: impl AsRef<[u8]>) -> Result<Self> {
        let words = ["rsample"].into_iter().chain(flags.split_whitespace());
        let mut plan = plan(&args::parse(args::command(engines), words)?)?;
        plan.tuning.chunk_size = 4096;
        Ok(Self { plan }.reading([Source::Scripted(Script::new(input.as_ref()))]))
    }

    pub fn reading(mut self, sources: impl IntoIterator<Item = Source>) -> Self {
        self.plan.sources = sources.into_iter().collect();
        self
    }

    pub fn run(&self, seed: u64) -> RunOutcome {
        let (mut plan, [sample, rest, notes]) = (self.plan.clone(), <[Capture; 3]>::default());
        plan.seed.number = seed;
        let planned = plan.job.destinations();
        let parts: Vec<_> = planned.later_parts.iter().map(|_| Capture::default()).collect();
        let captured = |capture: &Capture| Destination::Captured(capture.clone());
        let (later_parts, rest_output): (Vec<_>, _) =
            (parts.iter().map(captured).collect(), captured(&rest));
        let destinations = Destinations {
            first: &captured(&sample),
            later_parts: later_parts.iter().collect(),
            rest: planned.rest.map(|_| &rest_output),
        };
        let report = designs::run(&plan, destinations, &notes);
        RunOutcome {
            sample: sample.text(),
            later_parts: parts.iter().map(Capture::text).collect(),
            rest: rest.text(),
            notes: notes.text(),
            report,
        }
    }

    /// Runs the command, asserts that it succeeds, and returns its output.
    pub fn sample(&self, seed: u64) -> String {
        let outcome = self.run(seed);
        outcome.report.unwrap();
        outcome.sample
    }

    /// Runs the command, and returns the number at the start of each output line that has one.
    pub fn numbers(&self, seed: u64) -> Vec<usize> {
        self.sample(seed)
            .lines()
            .filter_map(|line| line.split([',', ' ']).next()?.parse().ok())
            .collect()
    }

    /// Runs the command, asserts that it fails without any output, and returns the message.
    pub fn error(&self) -> String {
        let outcome = self.run(1);
        assert_eq!(outcome.sample, "");
        explain(&outcome.report.err().expect("the run should fail"))
    }
}
