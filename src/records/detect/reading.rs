//! Trying each possible separator on the head, and choosing among the results.

use super::head::{Head, Line};
use super::titles::{self, Titles};
use super::{Format, Header, HeaderRow, Hints, Layout, header};
use crate::message::quoted;
use crate::records::columns::Width;
use crate::records::dialect::QUOTE;
use crate::records::number::{self, Decimal};
use crate::records::row::quoted_length;
use crate::records::{Columns, Dialect, Fault, Framing, Quoting, Row, Separator};

/// The head as one dialect reads it.
pub struct Reading {
    pub dialect: Dialect,
    pub lines: Vec<Line>,
    /// The number of `lines` above the table.
    pub titles: usize,
    pub has_header: bool,
    pub columns: Result<Columns, String>,
    /// Whether the titles might be part of the table.
    doubtful: bool,
    fault: Option<Fault>,
}

/// Returns nothing if the input has no rows.
pub fn choose(
    head: &Head,
    hints: &Hints,
    earlier: Option<&Layout>,
) -> Result<Option<Reading>, Fault> {
    // Separators that the head lacks all read it alike, so the first stands for the rest.
    let mut absent = 0;
    let distinct = head.dialects.iter().filter(|dialect| match dialect.separator {
        Separator::Byte(byte) if !head.text.contains(&byte) => {
            absent += 1;
            absent == 1
        }
        _ => true,
    });
    let mut readings: Vec<_> =
        distinct.map(|&dialect| Reading::new(head, dialect, hints)).collect();
    if readings.iter().all(|reading| reading.width() < 2)
        && let Some(empty) = readings.iter().position(|reading| reading.lines.is_empty())
    {
        let reading = readings.swap_remove(empty);
        let unexamined = head.text.is_empty() && head.ending.is_none();
        return match reading.fault {
            Some(fault) => Err(fault),
            None if unexamined => Ok(Some(reading)),
            None if head.ending.is_some() => Ok(None),
            None => Err(Fault { line: 0, what: NO_FIRST_ROW.into() }),
        };
    }
    if let Some(earlier) = earlier {
        return readings.swap_remove(0).following(head, earlier, hints).map(Some);
    }

    let mut scores: Vec<_> = readings.iter().map(|reading| reading.score(head, hints)).collect();
    let rivals = scores.clone();
    for score in &mut scores {
        score.fits &= !rivals.iter().any(|rival| rival.explains_away(score));
    }
    // Of equals, `max_by_key` takes the last.
    let best = (0..scores.len()).rev().max_by_key(|&at| scores[at].rank(hints)).unwrap_or(0);
    let is_rival = |&at: &usize| {
        at != best
            && scores[at].rivals(&scores[best], hints)
            && readings[at].differs(&readings[best])
    };
    if let Some(rival) = (0..scores.len()).find(is_rival) {
        let [one, other] = [best, rival].map(|at| match readings[at].width() {
            1 => "none (for which use -d tab)".into(),
            _ => readings[at].dialect.separator.to_string(),
        });
        return Err(readings[best].lines[0].fault(format!(
            "the separator could be {one} or {other}, and the columns differ; name it with -d"
        )));
    }
    let best = readings.swap_remove(best);
    if best.doubtful {
        let first = quoted(best.dialect.line_end.strip(&head.text[best.lines[0].span.clone()]));
        let skip = head.first_line - 1 + best.lines[best.titles].offset;
        return Err(best.lines[0].fault(format!(
            "cannot tell whether {first} is a title or part of the table; \
             use --skip {skip} to drop the lines above the table, or --skip 0 to keep them"
        )));
    }
    Ok(Some(best))
}

const NO_FIRST_ROW: &str =
    "no record within --max-record-size of the start; raise it, or use --skip";

/// How well a reading suits the head.
#[derive(Clone)]
struct Score {
    has_columns: bool,
    /// Has several columns, mostly the same number, and mostly numbers for weights.
    fits: bool,
    numbers: usize,
    /// The rows in a thousand that are as wide as the first.
    steadiness: usize,
    width: usize,
    blanks: bool,
    titles: usize,
    /// Every row is one number and nothing else.
    lone_numbers: bool,
}

impl Score {
    fn rank(&self, hints: &Hints) -> impl Ord + use<> {
        let Self { has_columns, fits, numbers, steadiness, width, blanks, .. } = *self;
        if hints.weight.is_some() {
            (
                has_columns,
                fits,
                numbers,
                usize::from(!blanks || width > 1),
                steadiness,
                !blanks,
                width,
            )
        } else {
            // Nothing speaks for blanks except that no other separator fits.
            let split = usize::from(width > 1);
            (
                has_columns,
                fits && !blanks,
                split,
                split * usize::from(blanks),
                steadiness,
                !blanks,
                width,
            )
        }
    }

    /// Whether this reading shows that `other` fits only by accident.
    fn explains_away(&self, other: &Self) -> bool {
        // `other` has to call the header a title, or splits some numbers at their marks.
        let plainer = self.fits
            && !self.blanks
            && self.titles < other.titles
            && self.steadiness >= other.steadiness;
        plainer || (self.lone_numbers && other.steadiness < 1000)
    }

    /// Whether this reading is too good to set aside for `best`.
    fn rivals(&self, best: &Self, hints: &Hints) -> bool {
        let as_good = match hints.weight {
            Some(_) if best.blanks => self.numbers > 0,
            Some(_) => {
                self.numbers >= best.numbers && (self.blanks || self.steadiness >= best.steadiness)
            }
            None => !self.blanks && (self.steadiness, self.width) == (best.steadiness, best.width),
        };
        self.fits && best.fits && as_good
    }
}

impl Reading {
    fn new(head: &Head, mut dialect: Dialect, hints: &Hints) -> Self {
        let (mut lines, mut fault) = head.lines(&dialect);
        if dialect.separator == Separator::TAB
            && dialect.quoting == Quoting::Csv
            && hints.quoting.is_none()
        {
            let bare = Dialect { quoting: Quoting::NoneSeen, ..dialect };
            let (bare_lines, bare_fault) = head.lines(&bare);
            if fault.is_some() || !shows_spreadsheet_quoting(head, &dialect, &lines, &bare_lines) {
                (dialect, lines, fault) = (bare, bare_lines, bare_fault);
            }
        }
        let sought = titles::sought(hints) && !lines.is_empty();
        let found =
            if sought { titles::find(&lines, dialect.separator, hints) } else { Titles::Sure(0) };
        let (Titles::Sure(titles) | Titles::Doubtful(titles)) = found;
        let doubtful = matches!(found, Titles::Doubtful(_));
        let columns = Err(String::new());
        let mut reading =
            Self { dialect, lines, titles, has_header: false, columns, doubtful, fault };
        reading.allow_for_fence();
        reading.has_header = reading.find_header(hints);
        reading.columns = reading.find_columns(head, hints);
        reading
    }

    /// Takes this to be a later input, which must repeat the header of the first.
    fn following(mut self, head: &Head, earlier: &Layout, hints: &Hints) -> Result<Self, Fault> {
        self.has_header = earlier.header.is_some();
        let Some(header) = &earlier.header else {
            self.titles *= usize::from(!self.doubtful);
            return Ok(self);
        };
        let top = titles::above_header(&self.lines, header)
            .filter(|&top| top == 0 || titles::sought(hints));
        self.titles = top.ok_or_else(|| {
            let line = &self.lines[if self.doubtful { 0 } else { self.titles }];
            let [ours, theirs] = Header::contrast(&head.text[line.span.clone()], &header.record);
            line.fault(format!(
                "header {ours} differs from the first input's {theirs}; \
                 sample the files apart, or use --no-header if they have none"
            ))
        })?;
        self.allow_for_fence();
        Ok(self)
    }

    fn allow_for_fence(&mut self) {
        if self.lines[..self.titles].iter().any(Line::is_fence) {
            self.dialect.framing = Framing::FencedTable;
            if self.lines.len() > self.titles + 1 {
                self.lines.pop_if(|line| line.is_fence());
            }
        }
    }

    fn first_cells(&self) -> &[Vec<u8>] {
        self.lines.get(self.titles).map_or(&[], |line| &line.cells)
    }

    fn width(&self) -> usize {
        self.first_cells().len()
    }

    pub fn data(&self) -> &[Line] {
        self.lines.get(self.titles + usize::from(self.has_header)..).unwrap_or(&[])
    }

    fn find_header(&self, hints: &Hints) -> bool {
        let cells = self.first_cells();
        if let Some(stated) = hints.header {
            return stated == HeaderRow::Present;
        }
        if hints.columns().any(|column| column.is_name(cells)) {
            return true;
        }
        if let Some(number) = hints.weight.as_ref().and_then(|column| column.number()) {
            return cells.get(number - 1).is_some_and(|cell| number::is_word(cell));
        }
        match hints.format {
            Format::Lines(_) => false,
            Format::Table => true,
            Format::Unstated => self.dialect.separator != Separator::Blanks && cells.len() > 1,
        }
    }

    fn find_columns(&self, head: &Head, hints: &Hints) -> Result<Columns, String> {
        let top = self.lines.get(self.titles).filter(|_| self.has_header);
        let names = top.map(|top| header::names(&head.text[top.span.clone()], &self.dialect));
        let find = |column: &super::Column| match (&names, column.number()) {
            (None, Some(number)) => Ok(number - 1),
            (names, _) => column.find(names.as_deref().unwrap_or(&[])),
        };
        let weight = hints.weight.as_ref().map(find).transpose()?;
        let keys = hints.keys.iter().map(find).collect::<Result<_, _>>()?;
        let checked = hints.reads_columns()
            && self.has_header
            && self.dialect.framing.is_table()
            && self.dialect.separator != Separator::Blanks;
        let width = if checked { self.needed_width() } else { Width::Any };
        Ok(Columns {
            weight,
            keys,
            decimal: Decimal::Unknown,
            width,
            names: names.unwrap_or_default(),
        })
    }

    /// The header's width, less nameless columns at the end that most rows leave empty.
    fn needed_width(&self) -> Width {
        let in_use = |&column: &usize| {
            let filled = |line: &&Line| line.cells.get(column).is_some_and(|cell| !cell.is_empty());
            !self.first_cells()[column].is_empty()
                || self.data().iter().filter(filled).count() * 2 > self.data().len()
        };
        let width = (0..self.width()).rfind(in_use).map_or(1, |last| last + 1);
        // A few short rows are damage. Many are the writer's habit.
        let short = self.data().iter().filter(|line| line.cells.len() < width).count();
        if short >= 3 && short * 5 >= self.data().len() {
            Width::AtMost(width)
        } else {
            Width::Exactly(width)
        }
    }

    /// The cells of the columns that are read, row by row.
    fn cells_read(&self) -> impl Iterator<Item = Option<&Vec<u8>>> {
        let columns =
            self.columns.iter().flat_map(|columns| columns.weight.iter().chain(&columns.keys));
        let rows = if self.data().is_empty() { &self.lines } else { self.data() };
        rows.iter().flat_map(move |line| columns.clone().map(|&column| line.cells.get(column)))
    }

    fn differs(&self, other: &Self) -> bool {
        !self.cells_read().eq(other.cells_read())
    }

    fn score(&self, head: &Head, hints: &Hints) -> Score {
        let (data, width) = (self.data(), self.width());
        let blanks = self.dialect.separator == Separator::Blanks;
        let as_wide = |line: &&Line| {
            line.cells.get(width..).is_some_and(|more| more.iter().all(Vec::is_empty))
        };
        let steadiness =
            (data.iter().filter(as_wide).count() * 1000).checked_div(data.len()).unwrap_or(1000);
        let columns = self.columns.as_ref().ok();
        let weights = data.iter().filter_map(|line| line.cells.get(columns?.weight?));
        let numbers = weights.filter(|cell| number::is_number(cell)).count();
        let reach = columns.and_then(|columns| columns.keys.iter().chain(&columns.weight).max());
        let reached = |&last: &usize| self.lines.iter().any(|line| line.cells.len() > last);
        // Under a one-word header, a value with blanks in it is still one value.
        let has_columns = columns.is_some()
            && reach.is_none_or(reached)
            && !(blanks && self.has_header && width == 1);

        // `uniq -c` pads its counts, and what follows them has any number of words.
        let padded_counts = blanks && head.text.starts_with(b" ");
        let ragged = columns.is_some_and(|columns| matches!(columns.width, Width::AtMost(_)));
        let steady = steadiness > 660
            || padded_counts
            || (ragged && data.iter().all(|line| line.cells.len() > 1));
        let is_log = hints.format != Format::Table
            && hints.weight.is_none()
            && self.lines.iter().all(Line::is_log_line);
        let several = width > 1 || hints.decimal.is_some();
        let numeric = hints.weight.is_none() || numbers * 2 >= data.len();
        let fits = has_columns && several && steady && numeric && !is_log;
        let lone_numbers = width == 1 && steadiness == 1000 && numbers > 0 && numbers == data.len();
        // With no column to go by, any split beats none: quotes open only after a separator.
        let widest = self.lines.iter().map(|line| line.cells.len()).max().unwrap_or(0);
        let width = if hints.reads_columns() || width > 1 { width } else { widest.min(2) };
        Score {
            has_columns,
            fits,
            numbers,
            steadiness,
            width,
            blanks,
            titles: self.titles,
            lone_numbers,
        }
    }
}

/// Most tab-separated files have no quoting, and a quote in them is just text. A spreadsheet's
/// export has it: there, a field that starts with a quote is quoted from end to end.
fn shows_spreadsheet_quoting(
    head: &Head,
    dialect: &Dialect,
    lines: &[Line],
    bare: &[Line],
) -> bool {
    let (mut any, mut field_ends) = (false, Vec::new());
    for line in lines {
        let row = Row::split(&head.text, line.span.clone(), dialect, usize::MAX, &mut field_ends);
        for field in (0..).map_while(|column| row.span(column)).map(|span| &head.text[span]) {
            if field.first() == Some(&QUOTE) {
                any = true;
                if quoted_length(field) < field.len() {
                    return false;
                }
            }
        }
    }
    // Rows that are regular without quoting must not be merged by two stray quotes.
    let width = bare.first().map_or(0, |line| line.cells.len());
    let regular = width > 1 && bare.iter().all(|line| line.cells.len() == width);
    any && !(regular && lines.iter().any(|line| line.line_count > 1))
}
