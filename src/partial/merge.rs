//! The earliest records of the union of partial samples.

use foldhash::HashMap;

use super::line::{Content, Member, Origin, PartialLine, Pick, Settings};
use super::validator::Validator;
use crate::sampling::{ArrivalTime, BottomK, Ranked, Seed, Weight};
use crate::store::{Held, Meter};

/// A record that is still in the running, ranked by its time and origin.
pub type Kept = Ranked<(ArrivalTime, Origin<'static>), (Weight, Held)>;

pub struct Merger {
    /// The size asked for, if one was.
    wanted: Option<u64>,
    /// The size in use: what was asked for, or else the first that a line gave.
    k: Option<u64>,
    validator: Validator,
    groups: HashMap<Vec<u8>, OpenGroup>,
    meter: Meter,
}

struct OpenGroup {
    origin: Origin<'static>,
    threshold: ArrivalTime,
    kept: BottomK<Kept>,
}

pub struct Merged {
    pub k: u64,
    pub settings: Settings,
    pub members: Vec<Member>,
    /// Whether the shards' headers differ by more than the spelling of their names.
    pub headers_differ: bool,
    /// In order of first appearance.
    pub groups: Vec<MergedGroup>,
}

pub struct MergedGroup {
    pub key: Vec<u8>,
    pub origin: Origin<'static>,
    /// Earliest first.
    pub kept: Vec<Kept>,
}

impl Merger {
    pub fn new(wanted: Option<u64>) -> Self {
        Self {
            wanted,
            k: wanted,
            validator: Validator::default(),
            groups: HashMap::default(),
            meter: Meter::default(),
        }
    }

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
            Content::Pick(k, pick) => self.add_pick(k, pick),
        }
        self.validator.count(&partial, checksum);
        Ok(())
    }

    fn add_pick(&mut self, k: u64, pick: Pick<'_>) {
        let k = *self.k.get_or_insert(k);
        let group = match self.groups.get_mut(&*pick.key) {
            Some(group) => group,
            None => {
                // glibc is very slow to compare with an empty key that points nowhere.
                let mut key = Vec::with_capacity(pick.key.len() + 1);
                key.extend_from_slice(&pick.key);
                self.groups.entry(key).or_insert(OpenGroup {
                    origin: pick.group_origin.clone().into_owned(),
                    threshold: ArrivalTime::NEVER,
                    kept: BottomK::new(k),
                })
            }
        };
        if pick.group_origin < group.origin {
            group.origin = pick.group_origin.into_owned();
        }
        if pick.time <= group.threshold {
            let rank = (pick.time, pick.origin.into_owned());
            let kept = Ranked { rank, item: (pick.weight, self.meter.hold(&pick.record.plain())) };
            group.threshold = group.kept.push(kept).map_or(group.threshold, |last| last.rank.0);
        }
    }

    pub fn memory(&self) -> usize {
        self.meter.bytes() + self.groups.capacity() * size_of::<(Vec<u8>, OpenGroup)>()
    }

    /// Returns nothing if there were no partials.
    pub fn finish(self) -> Result<Option<Merged>, String> {
        let headers_differ = self.validator.headers_differ;
        let (members, settings) = self.validator.close(self.wanted)?;
        let finish = |(key, group): (_, OpenGroup)| MergedGroup {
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
    /// The seed for repeat draws. It depends on the set of shards, not on how they were merged.
    pub fn seed(&self) -> Seed {
        let parts =
            self.members.iter().map(|member| format!("{}\0{}\0", member.shard, member.seed));
        Seed { number: 0, shard: parts.collect() }
    }
}
