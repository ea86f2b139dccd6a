//! Checks that the partial samples in a merge are complete, contain no shard twice, and were made
//! with the same settings.
//!
//! `merge.rs` reports every line that it reads to a [`Validator`]. The lines of different partials
//! can be mixed in any order, so completeness is checked only at the end of the input.

use std::collections::BTreeMap;

use super::line::{InputShape, Member, PartialHead, Settings, Totals};
use crate::message::{counted, quoted, shown};
use crate::read::columns::Header;
use crate::read::formats::{Format, Sortedness};
use crate::read::syntax::NumberUnit;
use crate::sampling::Replacement;

/// The state of the checks during a merge. It holds a few numbers for each shard, and no records.
#[derive(Default)]
pub struct Validator {
    /// The lines seen and expected for each partial sample, by the partial's name.
    partials: BTreeMap<String, PartialTotals>,
    /// The name of the partial sample that the last line read belongs to, and the line count and
    /// checksum sum that have not yet been added to its entry in `partials`. Consecutive lines
    /// usually belong to the same partial sample, so this saves a lookup for most lines.
    pending: (String, Totals),
    /// Every shard seen so far, by name, with the name of the partial that listed it.
    members: BTreeMap<String, (Member, String)>,
    /// The settings that every further partial sample must match, and the name of the one that they
    /// were taken from, for error messages.
    settings: Option<(Settings, String)>,
    /// True if the input headers of two shards have the same column names but differ in other
    /// lines, such as comments.
    pub headers_differ: bool,
}

/// The count and checksum sum of the lines read so far from one partial sample, and the values that
/// its `head` (summary) line says they should reach.
#[derive(Default)]
struct PartialTotals {
    seen: Totals,
    /// The `k` and the totals in the `head` line, or `None` until that line has been read.
    expected: Option<(u64, Totals)>,
    /// The number of `shard` lines. If `seen` counts no more lines than these, the partial sample
    /// has no records.
    members: u64,
    unit: NumberUnit,
}

fn shard(name: &str) -> String {
    format!("shard {}", quoted(name.as_bytes()))
}

/// Formats a sample size for an error message, as `-k 10` or `-k all`.
fn size(k: u64) -> String {
    if k == u64::MAX { "-k all".into() } else { format!("-k {k}") }
}

const DUPLICATE_ADVICE: &str = "give each shard a unique name, and merge each shard only once";
const MISMATCH_ADVICE: &str =
    "make all shards with the same options, from inputs that have the same columns";
const DAMAGE_ADVICE: &str = "copy its partial sample again, or rerun --shard";

impl Validator {
    /// Adds a `shard` or `record` line to the totals of the partial that it belongs to.
    pub fn count(&mut self, partial: &str, checksum: u32) {
        if self.pending.0 != partial {
            self.flush_pending();
            self.pending.0 = partial.into();
        }
        self.pending.1.add(Totals { lines: 1, checksums: checksum.into() });
    }

    fn flush_pending(&mut self) {
        let (partial, totals) = std::mem::take(&mut self.pending);
        if totals.lines > 0 {
            self.totals_of(&partial).seen.add(totals);
        }
    }

    /// Registers a shard from a `shard` line. Fails if a shard of that name has already been seen.
    pub fn add_member(&mut self, partial: &str, member: Member) -> Result<(), String> {
        let name = member.shard.clone();
        self.totals_of(partial).members += 1;
        let Some((_, earlier)) = self.members.insert(name.clone(), (member, partial.into())) else {
            return Ok(());
        };
        // The shard has been listed twice. If one of the two partial samples that list it has a
        // different name from the shard, an earlier merge made that partial sample. Name it in the
        // error, so that the user can find where the duplicate is.
        let merge = [partial, &earlier].into_iter().find(|&partial| partial != name);
        let within = merge
            .map_or(String::new(), |merge| format!(", once inside {}", quoted(merge.as_bytes())));
        Err(format!("{} appears twice{within}; {DUPLICATE_ADVICE}", shard(&name)))
    }

    /// Registers the `head` (summary) line of a partial sample. Fails if that partial sample
    /// already has one, or if its settings differ from those of the partial samples read earlier.
    pub fn add_head(&mut self, partial: &str, head: PartialHead) -> Result<(), String> {
        let PartialHead { k, totals, settings } = head;
        if self.totals_of(partial).expected.replace((k, totals)).is_some() {
            return Err(format!("{} appears twice; {DUPLICATE_ADVICE}", shard(partial)));
        }
        self.totals_of(partial).unit =
            settings.shape.as_ref().map(|shape| shape.unit).unwrap_or_default();
        if let Some((known, cited)) = &self.settings {
            if let Some([ours, theirs]) = difference(&settings, known) {
                return Err(format!(
                    "{} has {ours} but {} has {theirs}; {MISMATCH_ADVICE}",
                    shard(partial),
                    shard(cited)
                ));
            }
            if let (Some(ours), Some(theirs)) = (&settings.shape, &known.shape) {
                self.headers_differ |= ours.header != theirs.header
                    && ours.header_for(Sortedness::Unsorted)
                        != theirs.header_for(Sortedness::Unsorted)
                    && (ours.has_lines_besides_names() || theirs.has_lines_besides_names());
            }
            // Matching headers can still differ in case or padding. Keep the one that sorts first,
            // so that the output does not depend on the order of the partials.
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

    /// Checks that every partial is complete and can supply the sample size. `wanted` is the `-k`
    /// given to `--merge`; without it, all the partials must have the same `k`.
    ///
    /// Returns the shards sorted by name, and their common settings, which are `None` if there were
    /// no partials.
    pub fn close(mut self, wanted: Option<u64>) -> Result<(Vec<Member>, Option<Settings>), String> {
        self.flush_pending();
        let (mut first, mut common_unit) = (None, NumberUnit::Unseen);
        for (name, PartialTotals { seen, expected, members, unit }) in &self.partials {
            let name = shard(name);
            let Some((k, totals)) = *expected else {
                return Err(format!("{name} is missing its head line; {DAMAGE_ADVICE}"));
            };
            if *seen != totals {
                let problem = match seen.lines.checked_sub(totals.lines) {
                    None => format!("is missing {}", counted(totals.lines - seen.lines, "line")),
                    Some(0) => "has a line that was changed or comes from another run".into(),
                    Some(extra) => format!("has {} too many", counted(extra, "line")),
                };
                return Err(format!("{name} {problem}; {DAMAGE_ADVICE}"));
            }
            // A partial without records says nothing about the unit of the weights.
            if seen.lines > *members {
                common_unit = common_unit.join(*unit).ok_or_else(|| {
                    format!("{name} has {unit} as weights but another has {common_unit}; convert them to one unit")
                })?;
            }
            let (first_k, first_name) = first.get_or_insert((k, name.clone()));
            match wanted {
                Some(wanted) if wanted > k => {
                    let (k, wanted) = (size(k), size(wanted));
                    return Err(format!(
                        "{name} was made with {k}, so it cannot give {wanted}; \
                         give --merge a smaller -k"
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
        let with_unit = |shape| InputShape { unit: common_unit, ..shape };
        let settings =
            self.settings.map(|(all, _)| Settings { shape: all.shape.map(with_unit), ..all });
        Ok((members, settings))
    }

    fn totals_of(&mut self, partial: &str) -> &mut PartialTotals {
        self.partials.entry(partial.into()).or_default()
    }
}

impl InputShape {
    /// Returns the input's format, if its header shows which format that is.
    pub fn format(&self) -> Option<&'static Format> {
        // The header of a format such as VCF is stored with exactly one entry in `names`. A header
        // with several names belongs to an ordinary table, even if it looks like such a format.
        let header = self.header.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.header);
        Format::of_header(header).filter(|_| self.names.len() == 1)
    }

    /// Returns the header to print with the merged sample. If the header declares that the records
    /// are sorted, as a SAM header can, that claim is corrected to match `sortedness`.
    pub fn header_for(&self, sortedness: Sortedness) -> Vec<u8> {
        sortedness.correct(self.format(), self.header.clone())
    }

    /// Returns true if the header is anything other than a single row of column names.
    fn has_lines_besides_names(&self) -> bool {
        self.header.trim_ascii_end().contains(&b'\n') || self.names.iter().all(Vec::is_empty)
    }
}

/// Finds the first setting in which two partials differ, and describes its value in each of them
/// for an error message. Returns `None` if the partials can be merged.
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
    if let Some(syntax) = ours.format().and_then(Format::syntax)
        && let Some(declarations) = syntax.contrast_declarations(&ours.header, &theirs.header)
    {
        return Some(declarations.map(|text| format!("the declaration {text}")));
    }
    (ours.columns != theirs.columns)
        .then(|| [ours, theirs].map(|shape| shown(shape.columns.as_bytes())))
}
