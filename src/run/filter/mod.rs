//! The part of sampling that runs in parallel: finding the few records that can still be drawn.
//!
//! A design describes a [`Pass`] over the inputs. Each reading thread then tests its records
//! against the pass's [`FilterRule`], which usually compares a record's arrival time with a
//! threshold. The picks are handed to the design in input order, one chunk at a time.
//!
//! A job that keeps most of the input and divides it into parts uses [`PartFilter`] instead.

mod grouping;
mod keys;
mod origin;
mod part_filter;
mod pick;
mod quotas;
mod record_filter;

pub use grouping::{Grouping, Rank, Ranks, Unit};
pub use keys::{KeyId, KeyTable, SharedKeyTable, SharedThreshold, key_ids};
pub use origin::OriginAnnotator;
pub use part_filter::{PartFilter, PartRule, Place, PlaceTimes};
pub use pick::{Cost, Measure, Pick};
pub use quotas::{Quota, QuotaTable, Rate};
pub use record_filter::{FilterRule, Pass, Rejected};
