//! Checking that partials are whole, distinct and alike, from lines that come in any order.

use std::collections::BTreeMap;

use super::line::{InputShape, Member, PartialHead, Settings};
use crate::columns::Header;
use crate::message::{counted, quoted, shown};
use crate::sampling::Replacement;

/// Holds a few numbers for each shard, and no records.
#[derive(Default)]
pub struct Validator {
    partials: BTreeMap<String, Account>,
    /// The partial of the latest line, and its lines that are not yet in its account. Lines mostly
    /// come in runs, so this saves looking the partial up for each.
    run: (String, Totals),
    /// Each shard, and the partial that it came in.
    members: BTreeMap<String, (Member, String)>,
    /// The settings so far, and the partial to cite for them.
    settings: Option<(Settings, String)>,
    /// Whether two headers have had the same names, but other lines that differ.
    pub headers_differ: bool,
}

#[derive(Default)]
struct Account {
    seen: Totals,
    /// The head's `k` and totals.
    promised: Option<(u64, Totals)>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Totals {
    lines: u64,
    checksums: u64,
}

impl Totals {
    fn add(&mut self, more: Self) {
        self.lines += more.lines;
        self.checksums = self.checksums.wrapping_add(more.checksums);
    }
}

fn shard(name: &str) -> String {
    format!("shard {}", quoted(name.as_bytes()))
}

fn size(k: u64) -> String {
    if k == u64::MAX { "-k all".into() } else { format!("-k {k}") }
}

const ONCE: &str = "give each shard its own name, and merge it once";
const ALIKE: &str = "make all shards with the same options, from inputs of one layout";

impl Validator {
    /// Counts a line other than a head.
    pub fn count(&mut self, partial: &str, checksum: u32) {
        if self.run.0 != partial {
            self.end_run();
            self.run.0 = partial.into();
        }
        self.run.1.add(Totals { lines: 1, checksums: checksum.into() });
    }

    fn end_run(&mut self) {
        let (partial, totals) = std::mem::take(&mut self.run);
        if totals.lines > 0 {
            self.account(&partial).seen.add(totals);
        }
    }

    pub fn add_member(&mut self, partial: &str, member: Member) -> Result<(), String> {
        let name = member.shard.clone();
        let Some((_, earlier)) = self.members.insert(name.clone(), (member, partial.into())) else {
            return Ok(());
        };
        let merge = [partial, &earlier].into_iter().find(|&partial| partial != name);
        let within = merge
            .map_or(String::new(), |merge| format!(", once inside {}", quoted(merge.as_bytes())));
        Err(format!("{} appears twice{within}; {ONCE}", shard(&name)))
    }

    pub fn add_head(&mut self, partial: &str, head: PartialHead) -> Result<(), String> {
        let PartialHead { k, lines, checksums, settings } = head;
        if self.account(partial).promised.replace((k, Totals { lines, checksums })).is_some() {
            return Err(format!("{} appears twice; {ONCE}", shard(partial)));
        }
        if let Some((known, cited)) = &self.settings {
            if let Some([ours, theirs]) = difference(&settings, known) {
                return Err(format!(
                    "{} has {ours} but {} has {theirs}; {ALIKE}",
                    shard(partial),
                    shard(cited)
                ));
            }
            if let (Some(ours), Some(theirs)) = (&settings.shape, &known.shape) {
                self.headers_differ |=
                    ours.header != theirs.header && (ours.is_block() || theirs.is_block());
            }
            // Headers may differ in spelling. The least is kept, so that order has no say.
            let spelling =
                |settings: &Settings| settings.shape.as_ref().map(|shape| shape.header.clone());
            if settings.shape.is_none()
                || spelling(known).is_some_and(|known| Some(known) <= spelling(&settings))
            {
                return Ok(());
            }
        }
        self.settings = Some((settings, partial.into()));
        Ok(())
    }

    /// Checks the totals. Returns the shards in order of name, and the settings if there were any.
    pub fn close(mut self, wanted: Option<u64>) -> Result<(Vec<Member>, Option<Settings>), String> {
        self.end_run();
        let mut first = None;
        for (name, Account { seen, promised }) in &self.partials {
            let name = shard(name);
            let Some((k, totals)) = *promised else {
                return Err(format!("{name} is missing its head line; copy or make it again"));
            };
            if *seen != totals {
                let problem = match seen.lines.checked_sub(totals.lines) {
                    None => format!("is missing {}", counted(totals.lines - seen.lines, "line")),
                    Some(0) => "has lines that are not its own".into(),
                    Some(extra) => format!("has {} too many", counted(extra, "line")),
                };
                return Err(format!("{name} {problem}; copy or make it again"));
            }
            let (first_k, first_name) = first.get_or_insert((k, name.clone()));
            match wanted {
                Some(wanted) if wanted > k => {
                    let (k, wanted) = (size(k), size(wanted));
                    return Err(format!(
                        "{name} was made with {k}, so it cannot give {wanted}; ask for no more"
                    ));
                }
                None if k != *first_k => {
                    let (ours, theirs) = (size(k), size(*first_k));
                    return Err(format!(
                        "{name} has {ours} but {first_name} has {theirs}; \
                         give --merge a -k no larger than either"
                    ));
                }
                _ => {}
            }
        }
        let members = self.members.into_values().map(|(member, _)| member).collect();
        Ok((members, self.settings.map(|(settings, _)| settings)))
    }

    fn account(&mut self, partial: &str) -> &mut Account {
        self.partials.entry(partial.into()).or_default()
    }
}

impl InputShape {
    /// Whether the header is more than a row of names.
    fn is_block(&self) -> bool {
        self.header.trim_ascii_end().contains(&b'\n') || self.names.iter().all(Vec::is_empty)
    }
}

/// The first thing in which two partials differ, as it is in each.
fn difference(ours: &Settings, theirs: &Settings) -> Option<[String; 2]> {
    if ours.replacement != theirs.replacement {
        let flag = |settings: &Settings| {
            if settings.replacement == Replacement::With { "-r" } else { "no -r" }
        };
        return Some([ours, theirs].map(|settings| flag(settings).into()));
    }
    if ours.options != theirs.options {
        return Some(
            [ours, theirs]
                .map(|settings| format!("options {}", shown(settings.options.as_bytes()))),
        );
    }
    let (ours, theirs) = (ours.shape.as_ref()?, theirs.shape.as_ref()?);
    if ours.header.is_empty() != theirs.header.is_empty()
        || !Header::same_names(&ours.names, &theirs.names)
    {
        let [our_text, their_text] = Header::contrast(&ours.header, &theirs.header);
        let header = |shape: &InputShape, text| {
            if shape.header.is_empty() { "no header".into() } else { format!("header {text}") }
        };
        return Some([header(ours, our_text), header(theirs, their_text)]);
    }
    (ours.columns != theirs.columns)
        .then(|| [ours, theirs].map(|shape| shown(shape.columns.as_bytes())))
}
