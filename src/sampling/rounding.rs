//! Unbiased controlled rounding of a table whose rows and columns add up to whole numbers.
//! `allocation.rs` uses it to turn each stratum's exact share of a sample into a whole number of
//! records.
//!
//! Every cell is rounded down or up at random, so that every row and column keeps its sum and each
//! cell's expected value is its original value.
//!
//! A row or column that has one fractional cell must have another, so the fractional cells contain
//! a cycle that alternates between columns and rows. Alternately adding an amount to the cells of
//! the cycle and subtracting it keeps every sum. Each step moves just far enough to make a cell
//! whole, in a random direction whose odds leave every expected value unchanged.
//!
//! The time per cell is quadratic in the number of columns, which is expected to be small.

use std::collections::BTreeSet;

use rand::Rng;

use super::below;

/// Rounds a table of `width` columns, and returns for each cell whether it is rounded up.
/// `fractions` holds the cells' fractional parts, row by row, in units of `1 / whole`.
pub fn round(fractions: Vec<u64>, width: usize, whole: u64, rng: &mut impl Rng) -> Vec<bool> {
    let mut table = Fractions { cells: fractions, width, open: vec![BTreeSet::new(); width] };
    for (cell, _) in table.cells.iter().enumerate().filter(|(_, fraction)| **fraction > 0) {
        table.open[cell % width].insert(cell);
    }
    while let Some(cycle) = table.cycle() {
        // Returns the largest amount that can be alternately added to and subtracted from the cells
        // of the cycle before one becomes a whole number. `rising` is 0 if the cells at even
        // positions go up, and 1 if those at odd positions do.
        let room = |rising: usize| {
            let fractions = cycle.iter().map(|&cell| table.cells[cell]).enumerate();
            let rooms = fractions
                .map(|(at, fraction)| if at % 2 == rising { whole - fraction } else { fraction });
            rooms.fold(whole, u64::min)
        };
        let rooms = [room(0), room(1)];
        // Choose whether the even or the odd cells go up. Each choice has a chance proportional to
        // the step size of the other, so the expected change of every cell is zero.
        let rising = usize::from(below(rng, rooms[0] + rooms[1]) >= rooms[1]);
        for (at, &cell) in cycle.iter().enumerate() {
            let fraction = &mut table.cells[cell];
            *fraction = if at % 2 == rising {
                *fraction + rooms[rising]
            } else {
                *fraction - rooms[rising]
            };
            if *fraction == 0 || *fraction == whole {
                table.open[cell % width].remove(&cell);
            }
        }
    }
    table.cells.into_iter().map(|fraction| fraction > 0).collect()
}

/// The fractional parts of a table that is being rounded, stored row by row.
struct Fractions {
    cells: Vec<u64>,
    width: usize,
    /// For each column, the indexes in `cells` of its open cells. A cell is open until it has been
    /// rounded to a whole number.
    open: Vec<BTreeSet<usize>>,
}

impl Fractions {
    /// Finds a cycle of open (not yet rounded) cells, or returns `None` once every cell is rounded.
    ///
    /// The path starts at the first open cell. It moves to the first other open cell in the same
    /// column, then to the first other open cell in that cell's row, and so on. When the path
    /// returns to a row or column that it has visited, the cells since that visit are the cycle.
    fn cycle(&self) -> Option<Vec<usize>> {
        let width = self.width;
        let mut path = vec![*self.open.iter().filter_map(BTreeSet::first).min()?];
        loop {
            let here = path[path.len() - 1];
            let along_column = path.len() % 2 == 1;
            let next = if along_column {
                self.open[here % width].iter().copied().find(|&cell| cell != here)?
            } else {
                let start = here - here % width;
                (start..start + width)
                    .find(|&cell| cell != here && self.open[cell % width].contains(&cell))?
            };
            // Check whether `next` closes a cycle, by being in a row or column that the path has
            // already visited. Cells at even indexes of the path were reached by a move along a
            // row, and cells at odd indexes by a move along a column, so only one parity has to be
            // checked.
            let closes = |&(at, &cell): &(usize, &usize)| match along_column {
                true => at % 2 == 0 && cell / width == next / width,
                false => at % 2 == 1 && cell % width == next % width,
            };
            let start = path.iter().enumerate().find(closes).map(|(at, _)| at);
            path.push(next);
            if let Some(start) = start {
                return Some(path.split_off(start));
            }
        }
    }
}
