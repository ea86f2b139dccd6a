//! The part of sampling that runs in parallel: finding the few records that can still be drawn.
//!
//! A sampling design describes a [`Pass`] over the inputs. Each reading thread then tests its
//! records against the pass's [`FilterRule`], which usually compares a record's random sort key
//! (its *arrival time*) with a threshold. The records that pass the test are called *picks*. They
//! are copied out of the read buffer and handed to the design in input order, one chunk at a time.
//!
//! A job that keeps most of the input and divides it into parts uses [`PartFilter`] instead.

mod keys;
mod origin;
mod part_filter;
mod pass;
mod pick;
mod ranks;
mod rates;
mod record_filter;
mod rule;
mod threshold;

pub use keys::{KeyId, KeyTable, SharedKeyTable};
pub use origin::OriginAnnotator;
pub use part_filter::{PartFilter, PartRule, Place, PlaceTimes};
pub use pass::Pass;
pub use pick::{Cost, Measure, Pick};
pub use ranks::{Rank, Ranks};
pub use rates::GroupRates;
pub use rule::{FilterRule, RecordText, Rejected};
pub use threshold::SharedThreshold;
