//! Step 2, second half: which separator it is.
//!
//! The measure is how much of the head a separator explains: the share of rows that it cuts into
//! the table's width, times the share of cells that it leaves clean. Only separators that give the
//! columns asked for are in the running. Blanks split any text, so they are a last resort.

use super::cells::{DELIMITERS, Kind};
use super::head::{Cell, Head, HeadRow, LONG_HEAD, Rows, table_rows, usual_width};
use super::options::{InputKind, Quotes, ReadOptions};
use super::quoting;
use super::verdict::{Doubt, Stop, Verdict};
use crate::columns::Column;
use crate::framing::Dialect;
use crate::framing::row::{has_unpaired, quoted_length};
use crate::syntax::{Problem, QUOTE, Quoting, Separator, number};

/// The first `most` rows under the best dialect. `base` has all but the separator and the quoting.
pub fn find<'a>(
    head: Head<'a>,
    base: Dialect,
    known: Option<Separator>,
    options: &ReadOptions,
    most: usize,
) -> Result<Verdict<Rows<'a>>, Stop> {
    let read = |separator| quoting::read(head, Dialect { separator, ..base }, options, most);
    let mut readings: Vec<_> = separators(head, known, options).into_iter().map(read).collect();
    if readings.iter().any(|rows| rows.list.len() < 3 && rows.fault.is_none()) {
        head.prefer(LONG_HEAD)?;
    }
    if readings.len() == 1 {
        let rows = readings.swap_remove(0);
        return Ok(Verdict { doubt: quoted_words(head, &rows, options), answer: rows });
    }

    let fits: Vec<_> = readings.iter().map(|rows| SeparatorFit::of(rows, options)).collect();
    // Of equals, `max_by` takes the last.
    let best = (0..fits.len()).rev().max_by(|&a, &b| fits[a].rank().cmp(&fits[b].rank()));
    let mut best = best.unwrap_or(0);
    if fits[best].shape < Shape::Words
        && let Some(rowless) = readings.iter().position(|rows| rows.list.is_empty())
    {
        // Its first row is very long, or has a quote that is never closed.
        return Ok(Verdict::sure(readings.swap_remove(rowless)));
    }
    if fits[best].shape == Shape::Words
        && let Some(tab) = fits.iter().position(|fit| fit.is_table_of_tabs(&fits[best], options))
    {
        best = tab;
    }
    let mut doubt = None;
    let is_rival = |&at: &usize| at != best && fits[at].rivals(&fits[best], options);
    if let Some(rival) = (0..fits.len()).filter(is_rival).max_by_key(|&at| fits[at].is_tab()) {
        let verdict = settle([&fits[best], &fits[rival]], options)?;
        best = [best, rival][verdict.answer];
        doubt = verdict.doubt;
    }
    let rows = readings.swap_remove(best);
    Ok(Verdict { doubt: doubt.or_else(|| quoted_words(head, &rows, options)), answer: rows })
}

fn separators(head: Head<'_>, known: Option<Separator>, options: &ReadOptions) -> Vec<Separator> {
    if let Some(known) = known {
        return vec![known];
    }
    // Separators that the head lacks all read it alike, so the first stands for the rest.
    let is_present = |byte: u8| memchr::memchr(byte, head.text).is_some();
    let absent = DELIMITERS.into_iter().find(|&byte| !is_present(byte));
    let distinct = DELIMITERS.into_iter().filter(|&byte| is_present(byte) || Some(byte) == absent);
    let blanks = (options.kind != InputKind::Table).then_some(Separator::Blanks);
    distinct.map(Separator::Byte).chain(blanks).collect()
}

/// What a separator makes of the rows, from the least like a table to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Shape {
    /// It is only text in some cells.
    Stray,
    OneColumn,
    Ragged,
    Words,
    Table,
}

/// How well a separator suits the head.
struct SeparatorFit<'a> {
    separator: Separator,
    /// The rows from the first that has the table's width, or the names asked for.
    rows: Vec<HeadRow<'a>>,
    width: usize,
    /// The lines on which the rows of that width start, in order.
    even_lines: Vec<u64>,
    shape: Shape,
    /// The columns asked for, the weight's first, if there are such columns.
    columns: Option<Vec<usize>>,
    /// How many rows have a number for a weight, and whether that is most of them.
    weights: usize,
    is_weighable: bool,
    /// The share of cells that are clean, and the measure. Both are in thousandths.
    cleanness: usize,
    score: usize,
}

impl<'a> SeparatorFit<'a> {
    fn of(reading: &Rows<'a>, options: &ReadOptions) -> Self {
        let separator = reading.dialect.separator;
        let all = table_rows(&reading.list);
        let names = all.iter().chain(&reading.list).find(|row| row.has_names(options)).copied();
        let width = names.map_or_else(|| usual_width(&all), |row| row.width);
        let is_even = |row: &HeadRow<'_>| row.has_width(width) && !splits_quotes(row);
        let rows: Vec<_> = match names {
            Some(names) => {
                let below = all.iter().filter(|row| row.line > names.line);
                [names].into_iter().chain(below.copied()).collect()
            }
            None if separator == Separator::Blanks || width == 1 => all.clone(),
            None => all.iter().skip_while(|row| !row.has_width(width)).copied().collect(),
        };
        let even_lines = rows.iter().filter(|row| is_even(row)).map(|row| row.line).collect();
        let mut fit = Self {
            separator,
            columns: columns(rows.first(), &all, options),
            rows,
            width,
            even_lines,
            shape: Shape::Stray,
            weights: 0,
            is_weighable: true,
            cleanness: 0,
            score: 0,
        };
        fit.shape = fit.shape(names.as_ref().or(all.first()), options);
        fit.weigh(options);
        if separator != Separator::Blanks {
            let clean: usize = fit.rows.iter().map(clean_share).sum();
            let split = all.iter().filter(|row| row.width > 1).count();
            fit.cleanness = clean / fit.rows.len().max(1);
            // A row that is split to another width counts half.
            let explained = if width > 1 { split + fit.even_lines.len() } else { split };
            fit.score =
                fit.cleanness * explained * (1000 + fit.evenness()) / (4000 * all.len().max(1));
        }
        fit
    }

    /// In thousandths.
    fn evenness(&self) -> usize {
        1000 * self.even_lines.len() / self.rows.len().max(1)
    }

    fn is_steady(&self) -> bool {
        self.even_lines.len() * 3 > self.rows.len() * 2
    }

    fn has_values(&self) -> bool {
        self.rows.iter().filter(|row| row.has_value()).count() * 2 > self.rows.len()
    }

    fn is_tab(&self) -> bool {
        self.separator == Separator::TAB
    }

    /// Blanks include tabs, so they fit any table of tabs, but they close up its empty cells and cut
    /// its words apart. They are better only where tabs merely line up the columns.
    fn is_table_of_tabs(&self, blanks: &Self, options: &ReadOptions) -> bool {
        self.is_tab()
            && self.columns.is_some()
            && (self.is_weighable || options.names().next().is_some())
            && self.evenness() >= blanks.evenness()
            && blanks.rows.len() <= self.rows.len() + 1
            && self.rows.iter().all(|row| row.width > 1)
            && !self.is_log(options)
    }

    fn shape(&self, first: Option<&HeadRow<'_>>, options: &ReadOptions) -> Shape {
        let splits_first = first.is_some_and(|row| row.width > 1);
        if self.separator == Separator::Blanks {
            // Under a one-word header, a value with blanks in it is still one value.
            return if splits_first { Shape::Words } else { Shape::Stray };
        }
        let splits_all = self.rows.iter().all(|row| row.width > 1 && !splits_quotes(row));
        let top = first.map_or(0, |row| row.width);
        let leaves_cells_out =
            splits_all && self.rows.iter().filter(|row| row.width < top).count() >= 3;
        if self.rows.iter().all(|row| row.width == 1) {
            Shape::OneColumn
        } else if self.width > 1 && (self.is_steady() || leaves_cells_out) {
            if self.is_log(options) { Shape::Ragged } else { Shape::Table }
        } else if splits_first || self.width > 1 || !options.reads_columns() {
            Shape::Ragged
        } else {
            Shape::Stray
        }
    }

    /// Whether the rows are words that happen to have this separator among them.
    fn is_log(&self, options: &ReadOptions) -> bool {
        let is_log_line = |row: &HeadRow<'_>| {
            let words = |cell: Cell<'_>| cell.split(|&byte| byte == b' ').count();
            let Some(first) = row.cell(0) else { return false };
            let is_prose = row.fields().nth(1).is_some_and(|field| field.starts_with(b" "));
            match words(first.clone()) {
                // As in `2024-01-01 10:00:00,123 INFO started`.
                2 => {
                    first[0].is_ascii_digit()
                        && row.cells().map(words).sum::<usize>() >= 2 * row.width
                }
                count => count > 2 && (is_prose || first.iter().any(u8::is_ascii_digit)),
            }
        };
        options.kind != InputKind::Table
            && options.weight.is_none()
            && self.rows.iter().all(is_log_line)
    }

    fn weigh(&mut self, options: &ReadOptions) {
        let (Some(_), Some(columns)) = (&options.weight, &self.columns) else { return };
        // Blanks leave the comma on `1, tea`, where it is no decimal mark.
        let is_weight = |cell: Cell<'_>| number::is_number(&cell) && !cell.ends_with(b",");
        let has_weight = |row: &&HeadRow<'_>| row.cell(columns[0]).is_some_and(is_weight);
        self.weights = self.rows.iter().filter(has_weight).count();
        let may_be_header = self.rows.first().is_some_and(|row| !has_weight(&row));
        let records = &self.rows[usize::from(may_be_header)..];
        // In `2,5`, `3`, `4,25` the commas are decimal marks.
        let splits_numbers = self.separator == Separator::COMMA
            && self.evenness() < 1000
            && records.iter().all(|row| number::is_number(row.content()));
        let is_missing = |row: &&HeadRow<'_>| {
            row.cell(columns[0]).is_some_and(|cell| Kind::of(&cell) == Kind::Missing)
        };
        let is_column = self.is_tab() && self.rows.iter().any(|row| row.reach > columns[0]);
        let missing = if is_column { records.iter().filter(is_missing).count() } else { 0 };
        self.is_weighable = (self.weights + missing) * 2 >= records.len() && !splits_numbers;
    }

    fn rank(&self) -> impl Ord + use<> {
        let weights = if self.shape == Shape::Table { usize::MAX } else { self.weights };
        (self.columns.is_some(), self.is_weighable, weights, self.shape, self.score)
    }

    /// Whether this fits too well to be set aside for `best` without a closer look.
    fn rivals(&self, best: &Self, options: &ReadOptions) -> bool {
        let weighs_as_many = options.weight.is_some() && self.weights >= best.weights.max(1);
        let splits_as_many =
            || best.even_lines.iter().all(|line| self.even_lines.binary_search(line).is_ok());
        let is_as_good = match (best.shape, self.shape) {
            (Shape::Table, Shape::Table) => splits_as_many(),
            // `uniq -c` pads its counts, and what follows them has any number of words.
            (Shape::Table, Shape::Words) => {
                let is_padded = self.rows.first().is_some_and(|row| row.bytes.starts_with(b" "));
                weighs_as_many && (self.is_steady() || is_padded)
            }
            (Shape::Table, Shape::OneColumn) => {
                // In `cost`, `12,5`, `3,75` the first row may be a title, or the commas decimal marks.
                let has_header = self.weights == best.rows.len()
                    && self.rows.len() == best.rows.len() + 1
                    && self.rows.get(1).is_some_and(|row| row.line == self.rows[0].end_line());
                weighs_as_many && (options.decimal.is_some() || has_header)
            }
            // A log's line has blanks after its commas, or digits on both sides of them.
            (Shape::Words, Shape::Ragged) => {
                let is_tight = |row: &HeadRow<'_>| {
                    let second = row.fields().nth(1).and_then(|field| field.first());
                    second.is_some_and(|byte| self.is_tab() || byte.is_ascii_alphabetic())
                };
                self.evenness() == 1000 && self.rows.iter().all(is_tight)
            }
            _ => false,
        };
        is_as_good && self.columns.is_some() && self.is_weighable
    }

    /// The cells of the columns that are read, row by row.
    fn cells_read(&self, from_line: u64) -> impl Iterator<Item = Option<Cell<'a>>> {
        let rows = self.rows.iter().filter(move |row| row.line >= from_line);
        rows.flat_map(|row| self.columns.iter().flatten().map(|&column| row.cell(column)))
    }
}

/// Chooses between the best fit and a rival. The answer is the winner's place in `pair`.
fn settle(pair: [&SeparatorFit<'_>; 2], options: &ReadOptions) -> Result<Verdict<usize>, Stop> {
    let [best, rival] = pair;
    // A value seldom has a tab inside it, though one may be padded with tabs.
    let cuts_cells = |tab: &SeparatorFit<'_>, other: &SeparatorFit<'_>| {
        let has_tab = |row: &&HeadRow<'_>| row.cells().any(|cell| cell.contains(&b'\t'));
        tab.is_tab()
            && tab.shape == Shape::Table
            && (other.shape == Shape::Words
                || other.rows.iter().filter(has_tab).count() * 2 > other.rows.len())
    };
    if let Some(tab) = (0..2).find(|&at| cuts_cells(pair[at], pair[1 - at])) {
        return Ok(Verdict::sure(tab));
    }
    // The best fit has to take the other's first rows for titles.
    if rival.shape == Shape::Table && rival.even_lines.len() > best.even_lines.len() {
        return Ok(Verdict::sure(1));
    }
    // With no column to go by, the one that frees values from their neighbours reads the top best.
    let frees_values = rival.has_values() && !best.has_values() && best.cleanness < 1000;
    if frees_values && !options.reads_columns() {
        return Ok(Verdict::sure(1));
    }
    // The last row is surely a record, and the first may be a header.
    let line = |at: usize| best.rows.get(at).or(best.rows.last()).map_or(0, |row| row.line);
    if best.cells_read(line(1)).eq(rival.cells_read(line(1))) {
        return Ok(Verdict::sure(0));
    }
    let [one, other] =
        pair.map(|fit| Some(fit.separator).filter(|_| fit.shape != Shape::OneColumn));
    let doubt = |one, other| Doubt { line: line(0), problem: Problem::Separator(one, other) };
    if best.shape == Shape::Words {
        Ok(Verdict::doubtful(0, doubt(one, other)))
    } else if options.weight.is_some() || best.width == rival.width {
        Err(Stop::Refused(doubt(one, other)))
    } else if best.cleanness == 1000 && rival.cleanness < 1000 {
        Ok(Verdict::sure(0))
    } else if best.width > rival.width {
        Ok(Verdict::doubtful(0, doubt(one, other)))
    } else {
        Ok(Verdict::doubtful(1, doubt(other, one)))
    }
}

/// Where the columns asked for are, if `first` names them or any of `rows` reaches them.
fn columns(
    first: Option<&HeadRow<'_>>,
    rows: &[HeadRow<'_>],
    options: &ReadOptions,
) -> Option<Vec<usize>> {
    let first = first?;
    let widest = rows.iter().map(|row| row.width).max()?;
    let find = |column: &Column| match column.number() {
        Some(number) if number <= widest => Some(number - 1),
        // A name that stands twice is an error, but it is the right header's error.
        _ if column.is_among(first.cells()) => Some(column.find(first.cells()).unwrap_or(0)),
        _ => None,
    };
    options.columns().map(find).collect()
}

/// Whether `row` has been cut inside the quotes of another separator's field, or has been left whole
/// where such a field ends.
fn splits_quotes(row: &HeadRow<'_>) -> bool {
    let is_torn = |field: &[u8]| match quoted_length(field, row.dialect.quoting) {
        Some(length @ 1..) => field.get(length).is_some_and(|byte| DELIMITERS.contains(byte)),
        _ => {
            let opens = |pair: &[u8]| pair[1] == QUOTE && DELIMITERS.contains(&pair[0]);
            has_unpaired(field, QUOTE) && field.windows(2).any(opens)
        }
    };
    row.dialect.separator != Separator::Blanks
        && row.bytes.contains(&QUOTE)
        && row.fields().any(is_torn)
}

/// The share of the cells of `row` that are clean, in thousandths. A cell is clean unless another
/// separator stands in it, other than inside quotes, in a number or before a blank.
fn clean_share(row: &HeadRow<'_>) -> usize {
    let is_clean = |field: &&[u8]| {
        let field = field.trim_ascii();
        let is_loose = |at: usize| field[at] != b'\t' && field.get(at + 1) == Some(&b' ');
        let is_decimal = |at: usize| {
            let are_digits = |around: &[u8]| matches!(around, [b'0'..=b'9', b',', b'0'..=b'9']);
            at > 0
                && field.get(at - 1..at + 2).is_some_and(are_digits)
                && !field[..at].contains(&b',')
        };
        quoted_length(field, row.dialect.quoting) == Some(field.len())
            || (0..field.len())
                .all(|at| !DELIMITERS.contains(&field[at]) || is_loose(at) || is_decimal(at))
            || (matches!(Kind::of(field), Kind::Number | Kind::Quantity) && !field.ends_with(b","))
    };
    1000 * row.fields().filter(is_clean).count() / row.width.max(1)
}

/// Doubts blank-separated columns that cut through quotes, if the quotes are a table's and not a
/// log's: they make the rows even, and they start the rows or leave numbers for weights.
fn quoted_words(head: Head<'_>, bare: &Rows<'_>, options: &ReadOptions) -> Option<Doubt> {
    let is_open = bare.dialect.separator == Separator::Blanks
        && options.kind == InputKind::Unstated
        && options.quotes == Quotes::Unstated;
    if !is_open || memchr::memchr(QUOTE, head.text).is_none() {
        return None;
    }
    let quoted = head.rows(Dialect { quoting: Quoting::STANDARD, ..bare.dialect }, bare.list.len());
    let [bare, quoted] = [bare, &quoted].map(|rows| SeparatorFit::of(rows, options));
    let is_table = quoted.is_steady()
        && quoted.columns.is_some()
        && match options.weight {
            Some(_) => quoted.is_weighable,
            None => quoted.rows.last()?.bytes.starts_with(&[QUOTE]),
        };
    let is_cut = |(bare, quoted): &(&HeadRow<'_>, &HeadRow<'_>)| bare.width != quoted.width;
    let (row, _) = bare.rows.iter().zip(&quoted.rows).find(is_cut)?;
    let unquoted =
        bare.cells_read(0).map(|cell| cell.map(|cell| number::bare(&cell).to_vec().into()));
    let differs = !unquoted.eq(quoted.cells_read(0));
    (is_table && differs).then_some(Doubt { line: row.line, problem: Problem::QuotedWords })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The separator, with `?` after it if it is in doubt, or `refused`.
    fn outcome(format: InputKind, flags: &str, text: &str) -> String {
        let mut options = ReadOptions::new(format);
        match flags.split_once(' ') {
            Some(("-w", column)) => options.weight = Some(Column(column.into())),
            Some((_, column)) => options.keys.push(Column(column.into())),
            None => {}
        }
        match find(Head::whole(text), Dialect::csv(Separator::COMMA), None, &options, 99) {
            Ok(Verdict { answer, doubt }) => {
                format!("{}{}", answer.dialect.separator, if doubt.is_some() { "?" } else { "" })
            }
            Err(_) => "refused".into(),
        }
    }

    #[test]
    fn examples_of_tables() {
        let cases = [
            ("", "name\nAnn\n", "','"),
            ("", "id;text\n1;Hello, world\n2;Bye, all\n", "';'"),
            ("", "id,q,note\n1,\"two\nlines\"\n2,x\n3,y;z\n4,w\n", "','"),
            (
                "",
                "\"id\",\"tag\",\"x\",\"ok\"\n\"1\",\"a;b;c\",\"5\"\n\"2\",\"a;b;c\",\"6\"\n",
                "','",
            ),
            ("", "id,tags\n1,a|b|c\n2,d|e|f\n", "','"),
            ("", "1,a|b|c\n2,d|e|f\n", "','"),
            ("", "id,text\n1,a\tb\n2,c\td\n", "','"),
            ("", "1,\ta,\tb\n2,\tc,\td\n", "','"),
            ("", "Report, Q1\nMade, by me\nname;n\nBob;1,5\nAl;2,5\n", "';'"),
            ("-g 1", "1,\"a;b;c\",5\n2,\"d;e;f\",6\n", "','"),
            ("-g 1", "c1\t10\ta;b;c;d\nc1\t20\ta;b;c;d\n", "tab"),
            ("-g 1", "a;b;1,5\nc;d;2,5\n", "';'"),
            ("-g 1", "1,a;b;c\n2,d;e;f\n", "';'?"),
            ("-g 1", "a,b;c\nd,e;f\n", "refused"),
            ("-g city", "city\nParis\nWashington, DC\n", "';'"),
        ];
        for (flags, text, expected) in cases {
            assert_eq!(outcome(InputKind::Table, flags, text), expected, "{text:?} with {flags}");
        }
    }

    #[test]
    fn examples_where_blanks_are_possible() {
        let cases = [
            ("-w 1", "      3 one, two\n     12 three\n", "blanks"),
            ("-w 1", "      3 a,b\n      4 c,d\n", "blanks"),
            ("-w 1", "1, tea\n2, rice\n", "','"),
            ("-w 1", "2,5\n3\n4,25\n5\n", "';'"),
            ("-w 1", "cost\n12,5\n3,75\n4,2\n", "refused"),
            ("-w 1", "Report\nx,y\n1,2\n3,4\n", "','"),
            ("-w 1", "Report\n\n1,2\n3,4\n", "','"),
            ("-w 2", "item;price\ntea;2,5\nrice;1,75\n", "';'"),
            ("-w 2", "tea;2,5\nrice;1,75\n", "refused"),
            ("-w 2", "Unit 7 x,5\nUnit 8 y,6\n", "refused"),
            ("-w 2", "\"Unit 7 East\" 1\n\"Unit 1 West\" 99\n", "blanks?"),
            ("-w 3", "team\t0\t1\nHawks\t0.5\t0.6\nTrail Blazers\t0.4\t0.3\n", "tab"),
            ("-w cyl", "mpg\tcyl\nMazda\t21\t6\nFiat\t30\t4\n", "tab"),
            ("-w 2", "name\tw\tz\na\t\t1\nb\t7\t2\nc\t\t3\n", "tab"),
            ("-w 2", "name\tw\nUnit 7\tNA\nUnit 8\tNA\n", "tab"),
            ("-w n", "name\t\tn\nab\t\t1\nlongname\t2\nlongername\t3\n", "blanks"),
            ("-w 1", "      3 a\tb\n      4 c\td\n", "blanks"),
            ("-g 2", "AD\tNew York\nAE\tNew Delhi\tx\nAF\tRome\nAG\tOslo\ty\n", "tab"),
            ("-g 1", "a GET / (X, like Y)\nb GET /c (X, like Y)\n", "blanks"),
            ("-g 2", "2024-01-01 10:00:01,123 INFO x\n2024-01-01 10:00:02,456 WARN y\n", "blanks"),
            ("-g 3", "a \"GET /x\" 200\nb \"GET /y\" 404\n", "blanks"),
            ("-g 2", "I loved this film,pos\nIt was so bad,neg\n", "','"),
            ("-g 2", "May 1 host: user=a,role=b\nMay 2 host: user=c,role=d\n", "blanks?"),
            ("-g city", "city\nNew York\nNew Delhi\n", "','"),
        ];
        for (flags, text, expected) in cases {
            assert_eq!(
                outcome(InputKind::Unstated, flags, text),
                expected,
                "{text:?} with {flags}"
            );
        }
    }
}
