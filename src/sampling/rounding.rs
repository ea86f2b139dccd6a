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

use rand::Rng;

use super::below;

/// Rounds a table of `width` columns, and returns for each cell whether it is rounded up.
/// `fractions` holds the cells' fractional parts, row by row, in units of `1 / whole`.
pub fn round(fractions: Vec<u64>, width: usize, whole: u64, rng: &mut impl Rng) -> Vec<bool> {
    let rows = fractions.len() / width;
    let fronts = (0..rows).map(|row| [row * width, row * width + 1]);
    let fronts = fronts.chain((0..width).map(|column| [column, column + width]));
    let lines = fronts.map(|front| Line { front, visit: 0 }).collect();
    let mut table = Fractions { cells: fractions, whole, width, lines, path: Vec::new() };
    let mut first_open = 0;
    while first_open < table.cells.len() {
        if table.is_open(first_open) {
            let start = table.find_cycle(first_open);
            table.shift(start, rng);
        } else {
            first_open += 1;
        }
    }
    table.cells.into_iter().map(|fraction| fraction > 0).collect()
}

/// The fractional parts of a table that is being rounded, stored row by row. A cell is *open* until
/// it has been rounded to a whole number.
struct Fractions {
    cells: Vec<u64>,
    whole: u64,
    width: usize,
    /// The columns, after the rows.
    lines: Vec<Line>,
    /// The cells that the search for a cycle has visited.
    path: Vec<usize>,
}

/// A row or a column.
struct Line {
    /// Two of its cells. Every other cell before the second of them has been rounded.
    front: [usize; 2],
    /// The index in the path of the cell that was reached along this line. It may be out of date.
    visit: usize,
}

impl Fractions {
    fn is_open(&self, cell: usize) -> bool {
        self.cells[cell] != 0 && self.cells[cell] != self.whole
    }

    /// Returns the line of `cell` along which a path reaches its index `at`. Cells at even indexes
    /// are reached along a row, and the others along a column.
    fn line(&self, cell: usize, at: usize) -> usize {
        match at % 2 {
            0 => cell / self.width,
            _ => self.lines.len() - self.width + cell % self.width,
        }
    }

    /// Extends the path until it ends in a cycle, and returns the index at which the cycle starts.
    ///
    /// The path starts at the first open cell. It moves to the first other open cell in the same
    /// column, then to the first other open cell in that cell's row, and so on. When the path
    /// returns to a row or column that it has visited, the cells since that visit are the cycle.
    fn find_cycle(&mut self, first_open: usize) -> usize {
        if self.path.is_empty() {
            self.path.push(first_open);
            self.lines[first_open / self.width].visit = 0;
        }
        loop {
            let (at, here) = (self.path.len(), self.path[self.path.len() - 1]);
            let (line, step) = (self.line(here, at), if at % 2 == 0 { 1 } else { self.width });
            let [mut first, mut second] = self.lines[line].front;
            while !(self.is_open(first) && self.is_open(second)) {
                first = if self.is_open(first) { first } else { second };
                second += step;
            }
            self.lines[line] = Line { front: [first, second], visit: at };
            let next = if first == here { second } else { first };
            self.path.push(next);
            let across = self.line(next, at + 1);
            let start = self.lines[across].visit;
            if start < at && self.line(self.path[start], start) == across {
                return start;
            }
        }
    }

    /// Makes at least one cell whole, in the cycle at the end of the path from index `start`.
    fn shift(&mut self, start: usize, rng: &mut impl Rng) {
        let cycle = &self.path[start..];
        // `rooms[0]` is how far the cells at even positions can go up, and the others down, before
        // one becomes a whole number. `rooms[1]` is the same for the opposite direction.
        let mut rooms = [self.whole; 2];
        for (at, &cell) in cycle.iter().enumerate() {
            rooms[at % 2] = rooms[at % 2].min(self.whole - self.cells[cell]);
            rooms[1 - at % 2] = rooms[1 - at % 2].min(self.cells[cell]);
        }
        // Each direction has a chance proportional to the step size of the other, so the expected
        // change of every cell is zero.
        let rising = usize::from(below(rng, rooms[0] + rooms[1]) >= rooms[1]);
        for (at, &cell) in cycle.iter().enumerate() {
            if at % 2 == rising {
                self.cells[cell] += rooms[rising];
            } else {
                self.cells[cell] -= rooms[rising];
            }
        }
        // The next search would follow the same path as far as the first cell that is now whole.
        // Keeping that part of the path saves searching it again.
        let still_open = cycle.iter().take_while(|&&cell| self.is_open(cell)).count();
        self.path.truncate(start + still_open);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::sampling::{Purpose, Streams};
    use crate::testing::seeded;

    /// Follows `docs/seeds.md` word for word, and searches the whole table at each step.
    fn reference(mut cells: Vec<u64>, width: usize, whole: u64, rng: &mut impl Rng) -> Vec<bool> {
        let shares = |at: usize, a: usize, b: usize| {
            [a / width == b / width, a % width == b % width][at % 2]
        };
        while let Some(first) = cells.iter().position(|cell| cell % whole > 0) {
            let mut path = vec![first];
            let start = loop {
                let (at, here) = (path.len(), path[path.len() - 1]);
                let follows = |&cell: &usize| cell != here && shares(at, cell, here);
                path.push(
                    (0..cells.len())
                        .filter(follows)
                        .find(|&cell| (1..whole).contains(&cells[cell]))
                        .unwrap(),
                );
                if let Some(start) =
                    (0..at).find(|&to| to % 2 != at % 2 && shares(to, path[to], path[at]))
                {
                    break start;
                }
            };
            let room = |up: usize, at: usize| {
                [whole - cells[path[at]], cells[path[at]]][(at - start + up) % 2]
            };
            let rooms = [0, 1].map(|up| (start..path.len()).map(|at| room(up, at)).min().unwrap());
            let up = usize::from(below(rng, rooms[0] + rooms[1]) >= rooms[1]);
            for (at, &cell) in path[start..].iter().enumerate() {
                cells[cell] =
                    if at % 2 == up { cells[cell] + rooms[up] } else { cells[cell] - rooms[up] };
            }
        }
        cells.into_iter().map(|cell| cell > 0).collect()
    }

    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn rounding_agrees_with_the_reference(
            records in prop::collection::vec((0..12usize, 0..9usize), 1..200),
            seed: u64,
        ) {
            let (mut rows, mut columns, whole) = ([0; 12], [0; 9], records.len() as u64);
            for (row, column) in records {
                (rows[row], columns[column]) = (rows[row] + 1, columns[column] + 1);
            }
            let cells: Vec<_> = rows.iter().flat_map(|row| columns.map(|column| row * column % whole)).collect();
            let rng = || Streams::new(&seed.into(), Purpose::Allocation).get(0);
            prop_assert_eq!(round(cells.clone(), 9, whole, &mut rng()), reference(cells, 9, whole, &mut rng()));
        }
    }
}
