//! How many to draw from each stratum, for each part, once the strata have been counted.

use anyhow::{Result, bail};

use super::Run;
use super::census::Population;
use super::plan::{Design, Plan, Shortfall, Sizing, Unit};
use crate::filter::{KeyId, SharedKeyTable};
use crate::message::{counted, quoted};
use crate::records::key_values;
use crate::sampling::{Purpose, Replacement, SampleSize, Streams, allocation};

pub struct Sizes {
    /// Stratum by stratum, the size of each part.
    table: Vec<u64>,
    parts: usize,
    /// For each stratum, the mean of its first part over all seeds.
    pub means: Vec<f64>,
}

impl Sizes {
    /// Gives the notes about sizes, and under `--strict` the error.
    pub fn work_out(
        run: &Run<'_>,
        design: Design,
        strata: &[Population],
        groups: &SharedKeyTable,
    ) -> Result<Self> {
        let plan = run.plan;
        let units = strata.iter().map(|stratum| stratum.units).sum();
        let drawable: Vec<_> = strata.iter().map(|stratum| stratum.drawable).collect();
        let available: u64 = drawable.iter().sum();
        let weightless = drawable.iter().filter(|&&count| count == 0).count();
        note_weightless(run, design.unit, weightless as u64, strata.len() as u64);
        let rng = &mut Streams::new(&plan.seed, Purpose::Allocation).get(0);
        let total =
            |quota| require(plan, design, quota, units, available, None).map(|()| quota.of(units));
        let sizes = match &plan.sizing {
            Sizing::EachGroup | Sizing::Folds => {
                each(run, design, strata, groups, |_| design.quota)?
            }
            Sizing::Smallest => {
                let least = drawable.iter().copied().filter(|&count| count > 0).min().unwrap_or(0);
                each(run, design, strata, groups, |_| SampleSize::Count(least))?
            }
            Sizing::Quotas(quotas) => {
                let labels: Vec<_> =
                    strata.iter().map(|stratum| label(plan, groups, stratum.id)).collect();
                for (key, quota) in quotas.iter().filter(|(key, _)| !labels.contains(key)) {
                    require(plan, design, *quota, 0, 0, Some(key))?;
                    run.observer.note(format!("no group has the key {} of --quota", quoted(key)));
                }
                let own = |index: usize| quotas.iter().find(|(key, _)| *key == labels[index]);
                each(run, design, strata, groups, |index| {
                    own(index).map_or(design.quota, |own| own.1)
                })?
            }
            Sizing::Equal => {
                let capacity = |&drawable: &u64| match design.replacement {
                    Replacement::With if drawable > 0 => u64::MAX,
                    _ => drawable,
                };
                let capacities: Vec<_> = drawable.iter().map(capacity).collect();
                allocation::equal(total(design.quota)?, &capacities, rng)
            }
            Sizing::Proportional => {
                let k = match design.replacement {
                    Replacement::With if available > 0 => total(design.quota)?,
                    _ => total(design.quota)?.min(available),
                };
                // With replacement, the sample may hold the whole several times over.
                let (times, part) = (k / available.max(1), k % available.max(1));
                let sizes = allocation::proportional(&[part], &drawable, rng);
                let mean = |own: u64| k as f64 * own as f64 / available.max(1) as f64;
                drawable
                    .iter()
                    .zip(sizes)
                    .map(|(&own, size)| (times * own + size, mean(own)))
                    .collect()
            }
            Sizing::Splits(quotas) => {
                let mut totals = allocation::part_sizes(quotas, units);
                total(SampleSize::Count(
                    totals.iter().fold(0, |sum, &size| size.saturating_add(sum)),
                ))?;
                let mut left = available;
                for (part, size) in totals.iter_mut().enumerate() {
                    if *size > left || (*size == 0 && units > 0 && quotas[part].is_positive_share())
                    {
                        *size = left.min(*size);
                        let got = counted(*size, design.unit.noun());
                        run.observer.note(format!("part {} of --split gets only {got}", part + 1));
                    }
                    left -= *size;
                }
                let table = allocation::proportional(&totals, &drawable, rng);
                return Ok(Self { table, parts: quotas.len(), means: Vec::new() });
            }
        };
        let (table, means) = sizes.into_iter().unzip();
        Ok(Self { table, parts: 1, means })
    }

    pub fn parts(&self, stratum: usize) -> &[u64] {
        &self.table[stratum * self.parts..][..self.parts]
    }

    pub fn total(&self, stratum: usize) -> u64 {
        self.parts(stratum).iter().sum()
    }

    pub fn totals(&self) -> Vec<u64> {
        self.table.chunks(self.parts).map(|parts| parts.iter().sum()).collect()
    }
}

/// The sizes when each stratum has a quota of its own.
fn each(
    run: &Run<'_>,
    design: Design,
    strata: &[Population],
    groups: &SharedKeyTable,
    quota: impl Fn(usize) -> SampleSize,
) -> Result<Vec<(u64, f64)>> {
    let plan = run.plan;
    if strata.is_empty() {
        require(plan, design, design.quota, 0, 0, None)?;
    }
    let mut rounded_away = 0;
    let mut sizes = Vec::new();
    for (index, &stratum) in strata.iter().enumerate() {
        let quota = quota(index);
        if plan.shortfall == Shortfall::Refused {
            let key = design.unit.has_groups().then(|| label(plan, groups, stratum.id));
            require(plan, design, quota, stratum.units, stratum.drawable, key.as_deref())?;
        }
        let size = quota.of(stratum.units);
        rounded_away += u64::from(quota.is_positive_share() && size == 0 && stratum.units > 0);
        let size =
            if design.replacement == Replacement::With { size } else { size.min(stratum.drawable) };
        sizes.push((size, size as f64));
    }
    note_rounding(run, design.unit, rounded_away, strata);
    Ok(sizes)
}

fn note_rounding(run: &Run<'_>, unit: Unit, rounded_away: u64, strata: &[Population]) {
    match strata {
        _ if rounded_away == 0 => {}
        [whole] if !unit.has_groups() => run.observer.note(nothing_drawn(whole.units, unit)),
        _ => run.observer.note(some_groups_empty(rounded_away, strata.len() as u64, unit)),
    }
}

pub fn note_weightless(run: &Run<'_>, unit: Unit, weightless: u64, groups: u64) {
    // If that is all of them, the note on the whole input says so.
    if unit.has_groups() && weightless > 0 && run.inputs.tally().total_weight > 0.0 {
        let groups = counted(groups, "group");
        run.observer.note(format!(
            "all weights are 0 in {weightless} of {groups}, so nothing is drawn from those"
        ));
    }
}

pub fn nothing_drawn(population: u64, unit: Unit) -> String {
    format!(
        "the share of {} rounds down to 0, so nothing is drawn",
        counted(population, unit.noun())
    )
}

pub fn some_groups_empty(empty: u64, groups: u64, unit: Unit) -> String {
    format!(
        "the share rounds down to no {}s in {empty} of {}; a count, such as -k 1, draws from every group",
        unit.noun(),
        counted(groups, "group")
    )
}

/// Under `--strict`, fails unless `drawable` of `units` can fill `quota`. `key` is that of their group.
pub fn require(
    plan: &Plan,
    design: Design,
    quota: SampleSize,
    units: u64,
    drawable: u64,
    key: Option<&[u8]>,
) -> Result<()> {
    let asked = quota.of(units);
    let needed = if design.replacement == Replacement::With { asked.min(1) } else { asked };
    if plan.shortfall == Shortfall::Refused && quota != SampleSize::All && drawable < needed {
        let found = counted(drawable, design.unit.noun());
        let place = key.map_or(String::new(), |key| format!(" from the group {}", quoted(key)));
        bail!(
            "only {found} can be drawn{place}, of {asked} asked for; \
             ask for fewer, or leave out --strict"
        );
    }
    Ok(())
}

/// The key of the group that `id` is in, as a user would write it: its values, with commas between.
pub fn label(plan: &Plan, groups: &SharedKeyTable, id: KeyId) -> Vec<u8> {
    let table = groups.read();
    let values = key_values(table.key(id), plan.read_options.keys.len());
    values.take(plan.group_columns).collect::<Vec<_>>().join(&b',')
}
