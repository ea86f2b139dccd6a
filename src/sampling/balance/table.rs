//! Counts the records that each part holds of each group, for the `--balance` search. The table has
//! a column for each group, and a last column for all records.
//!
//! A full table of 10,000 groups by 10,000 folds would be large and nearly all zeros. A group that
//! occurs in few clusters therefore has a sparse column, which lists only the parts that hold some
//! of its records.

/// A group's counts are stored densely, with a slot for every part, if there are at most this many
/// parts for each cluster that contains the group. Otherwise only the counts above 0 are stored.
const PARTS_PER_CLUSTER: usize = 4;

/// The number of records that each part holds of each group, and in total. Counts are doubles
/// because the search only uses them in floating-point formulas. They are exact up to 2^53.
pub struct PartCounts {
    /// For each group, and last for all records: `(part, number of records)` pairs, sorted by part.
    columns: Vec<Vec<(u32, f64)>>,
    parts: usize,
}

impl PartCounts {
    /// Makes a table of zeros. `clusters[i]` is the number of clusters that have records in column
    /// (group) `i`, which decides whether that column is dense or sparse.
    pub fn new(clusters: &[usize], parts: usize) -> Self {
        let column = |&clusters: &usize| {
            if clusters * PARTS_PER_CLUSTER >= parts {
                (0..parts as u32).map(|part| (part, 0.0)).collect()
            } else {
                Vec::with_capacity(clusters)
            }
        };
        Self { columns: clusters.iter().map(column).collect(), parts }
    }

    /// Returns an upper limit on the bytes that a table allocates. `cells` is the sum of the
    /// `clusters` slice that would be passed to `new`.
    pub fn memory(cells: usize, columns: usize, parts: usize) -> usize {
        // The fixed bytes for each column of the table: its `Vec` and the allocator's header.
        const COLUMN: usize = 48;
        let pairs = columns.saturating_mul(parts).min(cells * PARTS_PER_CLUSTER);
        pairs * size_of::<(u32, f64)>() + columns * COLUMN
    }

    #[inline]
    pub fn get(&self, column: u32, part: u32) -> f64 {
        let pairs = &self.columns[column as usize];
        if pairs.len() == self.parts {
            return pairs[part as usize].1;
        }
        pairs.binary_search_by_key(&part, |pair| pair.0).map_or(0.0, |at| pairs[at].1)
    }

    /// Adds `records`, which may be negative, to the count that `part` has in `column`.
    #[inline]
    pub fn add(&mut self, column: u32, part: u32, records: f64) {
        let pairs = &mut self.columns[column as usize];
        if pairs.len() == self.parts {
            pairs[part as usize].1 += records;
            return;
        }
        match pairs.binary_search_by_key(&part, |pair| pair.0) {
            Ok(at) if pairs[at].1 + records == 0.0 => drop(pairs.remove(at)),
            Ok(at) => pairs[at].1 += records,
            Err(at) => pairs.insert(at, (part, records)),
        }
    }

    /// Returns the parts and counts of a column, in order of part. Zeros may be left out.
    pub fn column(&self, column: usize) -> &[(u32, f64)] {
        &self.columns[column]
    }
}
