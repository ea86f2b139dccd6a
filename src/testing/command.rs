//! Running the program in process, which is quick enough to do thousands of times in a test.

use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use anyhow::Result;
use clap::Parser;

use crate::cli::advice::{advised, explain};
use crate::cli::{Args, plan};
use crate::draw::{self, Observer, Plan, Report};
use crate::input::{Script, Source};
use crate::output::{Destination, Sink};
use crate::stream::Listener;
use crate::syntax::Error;

/// An output that a test can read.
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

    fn done_reading(&self) {}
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
    /// `flags` are split at spaces, and `input` comes through a pipe.
    pub fn new(flags: &str, input: impl AsRef<[u8]>) -> Self {
        Self::try_new(flags, input).unwrap()
    }

    pub fn try_new(flags: &str, input: impl AsRef<[u8]>) -> Result<Self> {
        let mut plan =
            plan(&Args::try_parse_from(["rsample"].into_iter().chain(flags.split_whitespace()))?)?;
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
        plan.output = Destination::Captured(sample.clone());
        plan.rest = plan.rest.map(|_| Destination::Captured(rest.clone()));
        let parts: Vec<_> = plan.later_parts.iter().map(|_| Capture::default()).collect();
        plan.later_parts = parts.iter().cloned().map(Destination::Captured).collect();
        let later_parts = || parts.iter().map(Capture::text).collect();
        let report = draw::run(&plan, &notes);
        RunOutcome {
            sample: sample.text(),
            later_parts: later_parts(),
            rest: rest.text(),
            notes: notes.text(),
            report,
        }
    }

    /// The output of a run that must succeed.
    pub fn sample(&self, seed: u64) -> String {
        let outcome = self.run(seed);
        outcome.report.unwrap();
        outcome.sample
    }

    /// The number that starts each line of the output, for the lines that start with one.
    pub fn numbers(&self, seed: u64) -> Vec<usize> {
        self.sample(seed)
            .lines()
            .filter_map(|line| line.split([',', ' ']).next()?.parse().ok())
            .collect()
    }

    /// The message of a run that must fail without printing.
    pub fn error(&self) -> String {
        let outcome = self.run(1);
        assert_eq!(outcome.sample, "");
        explain(&outcome.report.err().expect("the run should fail"))
    }
}
