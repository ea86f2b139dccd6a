//! Merges partial samples, by keeping each group's `k` earliest arrivals over all the shards.
//!
//! `--merge` passes each input line to a [`Merger`], which decodes the line and has `validator.rs`
//! check it. The result is a [`Merged`], which the caller prints either as the final sample or as
//! another partial sample.

use foldhash::HashMap;

use super::line::{Content, Member, Origin, PartialLine, PartialRecord, Settings};
use super::validator::Validator;
use crate::sampling::{ArrivalTime, BottomK, Ranked, Seed, Weight};
use crate::sys::meter::{HeldRecord, MemoryMeter};

/// A candidate for the merged sample, with its weight. These values compare by arrival time, and
/// then by position in the combined input.
pub type Kept = Ranked<(ArrivalTime, Origin<'static>), (Weight, HeldRecord)>;

#[derive(Default)]
pub struct Merger {
    /// The `-k` that was given to `--merge`, if any.
    wanted: Option<u64>,
    /// The sample size in use: `wanted` if it is set, and otherwise the `k` of the first line that
    /// states one.
    k: Option<u64>,
    validator: Validator,
    /// The candidate records of each group, by key. Without `-g` the only key is the empty one.
    groups: HashMap<Vec<u8>, GroupCandidates>,
    meter: MemoryMeter,
}

/// The records kept so far for one group.
struct GroupCandidates {
    /// The position of the group's first record, among the shards seen so far.
    origin: Origin<'static>,
    threshold: ArrivalTime,
    kept: BottomK<Kept>,
}

/// The result of merging partial samples that have passed every check.
pub struct Merged {
    pub k: u64,
    pub settings: Settings,
    /// All the shards that went into the merge, sorted by name.
    pub members: Vec<Member>,
    /// True if the shards' headers differ in more than the spelling of their column names, for
    /// example in a comment line.
    pub headers_differ: bool,
    /// The groups, in the order in which they first appear in the combined input.
    pub groups: Vec<MergedGroup>,
}

pub struct MergedGroup {
    pub key: Vec<u8>,
    /// The position of the group's first record in the combined input.
    pub origin: Origin<'static>,
    /// The group's sampled records, in order of arrival.
    pub kept: Vec<Kept>,
}

impl Merger {
    pub fn new(wanted: Option<u64>) -> Self {
        Self { wanted, k: wanted, ..Self::default() }
    }

    /// Adds one line of a partial sample, ignoring a blank line. The error is a message for the
    /// user.
    pub fn add(&mut self, text: &[u8]) -> Result<(), String> {
        if text.trim_ascii().is_empty() {
            return Ok(());
        }
        let (PartialLine { partial, content }, checksum) = PartialLine::decode(text)?;
        match content {
            Content::Head(head) => {
                self.k.get_or_insert(head.k);
                return self.validator.add_head(&partial, head);
            }
            Content::Member(member) => self.validator.add_member(&partial, member)?,
            Content::Record(k, record) => self.add_record(k, record),
        }
        self.validator.count(&partial, checksum);
        Ok(())
    }

    fn add_record(&mut self, k: u64, record: PartialRecord<'_>) {
        let k = *self.k.get_or_insert(k);
        let group = match self.groups.get_mut(&*record.key) {
            Some(group) => group,
            None => {
                // The extra byte forces an allocation even for an empty key. An unallocated `Vec`
                // has a dangling pointer, on which glibc's `memcmp` is very slow.
                let mut key = Vec::with_capacity(record.key.len() + 1);
                key.extend_from_slice(&record.key);
                self.groups.entry(key).or_insert(GroupCandidates {
                    origin: record.group_origin.clone().into_owned(),
                    threshold: ArrivalTime::NEVER,
                    kept: BottomK::new(k),
                })
            }
        };
        if record.group_origin < group.origin {
            group.origin = record.group_origin.into_owned();
        }
        if record.time <= group.threshold {
            let rank = (record.time, record.origin.into_owned());
            let kept =
                Ranked { rank, item: (record.weight, self.meter.hold(&record.record.plain())) };
            group.threshold = group.kept.push(kept).map_or(group.threshold, |last| last.rank.0);
        }
    }

    /// Returns an estimate of the bytes in use, for checking against `--max-memory`.
    pub fn memory(&self) -> usize {
        self.meter.bytes() + self.groups.capacity() * size_of::<(Vec<u8>, GroupCandidates)>()
    }

    /// Checks that every partial sample is complete, and returns the merged sample. Returns
    /// `Ok(None)` if the input held no partial samples.
    pub fn finish(self) -> Result<Option<Merged>, String> {
        let headers_differ = self.validator.headers_differ;
        let (members, settings) = self.validator.close(self.wanted)?;
        let finish = |(key, group): (_, GroupCandidates)| MergedGroup {
            key,
            origin: group.origin,
            kept: group.kept.into_sorted(),
        };
        let mut groups: Vec<_> = self.groups.into_iter().map(finish).collect();
        groups.retain(|group| !group.kept.is_empty());
        groups.sort_unstable_by(|a, b| (&a.origin, &a.key).cmp(&(&b.origin, &b.key)));
        Ok(self.k.zip(settings).map(|(k, settings)| Merged {
            k,
            settings,
            members,
            headers_differ,
            groups,
        }))
    }
}

impl Merged {
    /// Returns the seed for the repeated draws of `-r`. The seed is built from the shards' names
    /// and seeds, so it does not depend on the order or the steps in which they were merged.
    pub fn seed(&self) -> Seed {
        let parts =
            self.members.iter().map(|member| format!("{}\0{}\0", member.shard, member.seed));
        Seed { number: 0, shard: parts.collect() }
    }
}
