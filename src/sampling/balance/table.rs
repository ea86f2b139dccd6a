//! Counts the records that each part holds in each column, for the search in the parent module.
//!
//! A full table of 10,000 groups by 10,000 folds would be large and nearly all zeros. A column that
//! few clusters have therefore lists only the parts that hold some of its records.

/// A column lists every part if it has at least one cluster for this many parts.
const PARTS_PER_CLUSTER: usize = 4;

/// The number of records for each column and part. Counts are doubles because the search only uses
/// them in floating-point formulas. They are exact up to 2^53.
pub struct PartCounts {
    /// For each column, pairs of a part and its count, in order of part.
    columns: Vec<Vec<(u32, f64)>>,
    parts: usize,
}

impl PartCounts {
    /// Makes a table of zeros. `clusters` has the number of clusters with records in each column.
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

    /// Returns an upper limit on the bytes of a table whose `clusters` add up to `cells`.
    pub fn memory(cells: usize, columns: usize, parts: usize) -> usize {
        // Each column also has a `Vec` and the allocator's header.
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

    /// Adds `records`, which may be negative, to a count.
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
