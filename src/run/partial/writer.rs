//! Writes a partial sample, for `--shard` with or without `--merge`.
//!
//! The caller passes in the shards and the sampled records. The writer encodes each as a line, and
//! ends with a `head` line whose totals let a merge check that the partial is complete.

use anyhow::Result;

use super::line::{Content, Member, PartialHead, PartialLine, PartialRecord, Settings, Totals};
use crate::write::files::Output;

/// Writes the lines of one partial sample, and keeps the totals for its `head` line.
pub struct Writer<'a> {
    output: &'a mut Output,
    /// The name given to `--shard`, which every line repeats.
    name: &'a str,
    k: u64,
    totals: Totals,
}

impl<'a> Writer<'a> {
    pub fn new(output: &'a mut Output, name: &'a str, k: u64) -> Self {
        Self { output, name, k, totals: Totals::default() }
    }

    pub fn member(&mut self, member: Member) -> Result<()> {
        let text = self.encode(Content::Member(member));
        self.output.write(text.as_bytes())
    }

    pub fn record(&mut self, record: PartialRecord<'_>) -> Result<()> {
        let text = self.encode(Content::Record(self.k, record));
        self.output.record(text.as_bytes())
    }

    /// Writes the `head` line. That line is written last, so a truncated partial sample lacks it
    /// and a merge can detect the truncation.
    pub fn finish(mut self, settings: Settings) -> Result<()> {
        let Self { k, totals, .. } = self;
        let text = self.encode(Content::Head(PartialHead { k, totals, settings }));
        self.output.write(text.as_bytes())
    }

    /// Returns the text of a line, and adds the line to the totals.
    fn encode(&mut self, content: Content<'_>) -> String {
        let (text, checksum) = PartialLine { partial: self.name.into(), content }.encode();
        self.totals.add(Totals { lines: 1, checksums: checksum.into() });
        text
    }
}
