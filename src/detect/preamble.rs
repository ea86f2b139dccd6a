//! Step 3: how many rows stand above the table.
//!
//! The measure is a row's shape: its width, how many of its cells are filled, and whether it fits
//! the types of the columns. A row of the table's own shape is never part of a preamble.

use super::cells::{DELIMITERS, Kind, is_common_name};
use super::head::{
    Cell, HEAD, Head, HeadRow, LONG_HEAD, LONGEST_HEAD, is_fence, table_rows, usual_width,
};
use super::likeness::Likeness;
use super::options::ReadOptions;
use super::verdict::{Doubt, Stop, Verdict};
use crate::columns::Header;
use crate::syntax::{LineEnd, Problem, Separator};

/// The most comment lines that may stand above a table.
pub const MOST_COMMENTS: usize = 100_000;

/// The number of lines at the top that start with `prefix` or are blank. The head must get past
/// them before the table can be seen.
pub fn leading_comments(head: Head<'_>, line_end: LineEnd, prefix: &[u8]) -> Result<usize, Stop> {
    let lines = head.text.split_inclusive(|&byte| byte == line_end.terminator());
    let is_comment = |line: &&[u8]| line.starts_with(prefix) || line.trim_ascii().is_empty();
    let mut count = 0;
    let mut length = 0;
    for line in lines.take_while(is_comment) {
        count += 1;
        length += line.len();
        if count > MOST_COMMENTS || length >= LONGEST_HEAD {
            // Such a run of `#go,en` or of empty rows is the table itself.
            let is_tag = line.get(1).is_some_and(u8::is_ascii_alphanumeric)
                && (!line.contains(&b' ') || line.iter().any(|byte| DELIMITERS.contains(byte)));
            if is_tag || line.trim_ascii().is_empty() {
                return Ok(0);
            }
            return Err(Stop::Refused(Doubt {
                line: 0,
                problem: Problem::EndlessPreamble { lines: MOST_COMMENTS, bytes: LONGEST_HEAD },
            }));
        }
    }
    head.prefer(length + HEAD / 2)?;
    Ok(count)
}

/// The number of lines at the top that have no separator, if the head gets past them. They may be
/// titles, or all that a table of one column has.
pub fn leading_titles(head: Head<'_>, line_end: LineEnd) -> Result<usize, Stop> {
    let first = DELIMITERS.iter().filter_map(|&byte| memchr::memchr(byte, head.text)).min();
    head.prefer(LONG_HEAD.min(first.unwrap_or(LONG_HEAD) + HEAD / 2))?;
    let count = first.map_or(0, |first| line_end.count(&head.text[..first]) as usize);
    Ok(if count > MOST_COMMENTS { 0 } else { count })
}

pub fn find(rows: &[HeadRow<'_>], options: &ReadOptions) -> Result<Verdict<usize>, Stop> {
    if !options.seeks_preamble() || rows.is_empty() {
        return Ok(Verdict::sure(0));
    }
    let table = Table::of(rows);
    if let Some(top) = table.named_header(options) {
        return match table.holds_records(top) {
            true => Err(Stop::Refused(rows[top].doubt(Problem::AnotherTable))),
            false => Ok(Verdict::sure(top)),
        };
    }
    let top = rows.iter().enumerate().position(|(at, _)| table.is_full(at)).unwrap_or(rows.len());
    if top == 0 || (table.is_evident_header(top) && !table.holds_records(top)) {
        return Ok(Verdict::sure(top));
    }
    let comments = table.comments()?;
    if comments < rows.iter().take_while(|row| table.is_marked(row)).count() {
        return Ok(Verdict::sure(comments));
    }
    table.titles(comments, top)
}

/// The rows of a later input above the one that repeats `header`, if they could all be a preamble.
/// The first `known` have been found to be one already.
pub fn above(rows: &[HeadRow<'_>], header: &Header, known: usize) -> Option<usize> {
    let repeats = |row: &HeadRow<'_>| {
        let marker = row.cell(0).is_some_and(|cell| *cell == *b"#");
        [0, usize::from(marker)]
            .into_iter()
            .any(|n| Header::same_names(row.cells().skip(n), header.names()))
            || (!row.dialect.framing.is_table() && header.block.starts_with(row.content()))
    };
    let top = rows.iter().position(repeats)?;
    let table = Table { width: rows[top].width, ..Table::of(rows) };
    let is_preamble = rows[known.min(top)..top].iter().all(|row| table.stands_apart(row));
    (is_preamble && (top <= known || !table.holds_records(top))).then_some(top)
}

/// The rows of the head, and the shape of the table among them.
struct Table<'r, 'a> {
    rows: &'r [HeadRow<'a>],
    width: usize,
    /// The place of the last column that has anything in it.
    reach: usize,
    /// Blanks give rows of any width, so only comments stand out among them.
    is_words: bool,
}

impl<'r, 'a> Table<'r, 'a> {
    fn of(rows: &'r [HeadRow<'a>]) -> Self {
        let plain = table_rows(rows);
        let last_run = plain.chunk_by(|a, b| a.width == b.width).next_back().unwrap_or(&[]);
        let width = match usual_width(&plain) {
            // A short table may be outnumbered by its titles.
            1 if last_run.len() >= 3 => last_run[0].width,
            width => width,
        };
        let reaches = plain.iter().filter(|row| row.width == width).map(|row| row.reach);
        let is_words = rows[0].dialect.separator == Separator::Blanks;
        Self { rows, width, reach: reaches.max().unwrap_or(width), is_words }
    }

    /// Columns that are given by name point straight at the header.
    fn named_header(&self, options: &ReadOptions) -> Option<usize> {
        let has_names = |row: &HeadRow<'_>| row.has_names(options);
        let top = self.rows.iter().position(|row| !self.is_aside(row) && has_names(row));
        let top = top.or_else(|| self.rows.iter().position(has_names))?;
        // A row like the table's own, above the names, means that they are only values.
        let is_banner = |row: &HeadRow<'_>| row.filled < row.width && !row.has_value();
        let is_preamble = |row: &HeadRow<'_>| {
            self.stands_apart(row)
                || is_banner(row)
                || (!self.is_words && row.reach < self.rows[top].reach)
        };
        self.rows[..top].iter().all(is_preamble).then_some(top)
    }

    /// Whether the row at `top` names typed columns, and has the better claim to be the header.
    fn is_evident_header(&self, top: usize) -> bool {
        let Some(row) = self.rows.get(top) else { return false };
        // To displace a row as wide as itself, a header must name every column.
        let outranks =
            row.filled >= self.reach || self.rows[..top].iter().all(|row| self.stands_apart(row));
        outranks && self.likeness(top) == Likeness::Header
    }

    /// Whether there are records among the rows above `top`: of this table, or of one before it.
    fn holds_records(&self, top: usize) -> bool {
        let (above, header, below) = (&self.rows[..top], &self.rows[top], &self.rows[top + 1..]);
        let above: Vec<_> = above.iter().filter(|row| !self.is_aside(row)).copied().collect();
        let is_own = |row: &HeadRow<'_>| {
            let has_peers =
                below.iter().any(|other| other.width == row.width && other.reach == row.reach);
            let starts_alike = row.cell(0).is_some_and(|cell| Kind::of(&cell).is_value());
            (has_peers || starts_alike) && Likeness::of(row, below) == Likeness::Record
        };
        // A list of settings, such as `Rate,50`, is two columns wide and starts with text.
        let is_table = |run: &[HeadRow<'_>]| {
            let [first, second, ..] = run else { return false };
            let shares_names = Header::same_names(first.cells().take(2), header.cells().take(2));
            let is_list =
                first.reach <= 2 && second.cell(0).is_some_and(|c| !Kind::of(&c).is_value());
            let kinds =
                |row: &HeadRow<'_>| row.cells().map(|cell| Kind::of(&cell)).collect::<Vec<_>>();
            let is_uniform =
                run.len() > 2 && run[2..].iter().all(|row| kinds(row) == kinds(second));
            let is_named = first.cells().take(first.reach).all(|cell| is_common_name(&cell));
            let is_typed = run[1..].iter().all(HeadRow::has_value)
                && Likeness::of(first, &run[1..]) == Likeness::Header;
            // A summary, as on a bank statement, is laid out with an empty column.
            let is_summary =
                run.iter().all(|row| row.filled < row.reach) && self.is_set_off(top - 1);
            let is_typed = is_typed && !is_summary;
            shares_names || (is_typed && !is_list) || (is_uniform && (is_typed || is_named))
        };
        let mut runs = above.chunk_by(|a, b| a.reach == b.reach && a.end_line() == b.line);
        above.iter().any(is_own) || runs.any(is_table)
    }

    /// The comments at the top, up to any that is the header or a record.
    fn comments(&self) -> Result<usize, Stop> {
        let marked = self.rows.iter().take_while(|row| self.is_marked(row)).count();
        let Some(last) =
            marked.checked_sub(1).filter(|_| !self.is_words || marked == self.rows.len())
        else {
            return Ok(self.words_above(marked));
        };
        let below = &self.rows[marked..];
        let is_set_off = |at: usize| self.is_set_off(at) && !self.is_set_off(at + 1);
        let as_wide = |at: usize| {
            (self.reach..=self.width).contains(&self.rows[at].width) && !is_fence(&self.rows[at])
        };
        let block = (0..marked).rev().take_while(|&at| !is_set_off(at));
        let mut tabular: Vec<_> =
            block.filter(|&at| as_wide(at) && is_tabular(&self.rows[at])).collect();
        tabular.reverse();
        // Of rows such as `#tag,n` and `#go,NA`, the header is the last before one that fits.
        let first_record =
            tabular.iter().position(|&at| Likeness::of(&self.rows[at], below) != Likeness::Header);
        // No sentence has as many tabs as the table, so there the first is the header.
        let has_tabs = self.rows[0].dialect.separator == Separator::TAB;
        let header =
            if has_tabs { 0 } else { first_record.unwrap_or(tabular.len()).saturating_sub(1) };
        if let Some(&header) = tabular.get(header) {
            return Ok(header);
        }
        // Some programs write the header itself as a comment.
        let row = &self.rows[last];
        let is_remark =
            row.bytes.starts_with(b"# ") && below.first().is_some_and(|row| !row.has_value());
        // A remark seldom has so many separators, or a second cell such as `# of uses`.
        let is_list = || {
            let is_repeated = Header::same_names(row.cells().skip(1), below[0].cells().skip(1));
            (row.filled > 3 && !is_repeated)
                || row.bytes.starts_with(b"# of ")
                || row.cells().skip(1).any(|cell| cell.starts_with(b"#"))
        };
        match (as_wide(last) && !is_set_off(last), is_remark) {
            (true, false) => Ok(last),
            (true, true) if is_list() => Ok(last),
            (true, true) if self.likeness(marked) == Likeness::PerhapsHeader && row.has_value() => {
                Ok(marked)
            }
            (true, true) if self.width > 1 => Err(Stop::Refused(self.title_doubt(0, marked))),
            _ if marked == self.rows.len() => Ok(0),
            _ => Ok(marked),
        }
    }

    /// Of the `marked` rows above blank-separated ones, those before any such as `#go en`.
    fn words_above(&self, marked: usize) -> usize {
        let is_tag = |at: &usize| {
            let row = &self.rows[*at];
            self.is_words
                && row.width == self.width
                && is_tagged(row)
                && !self.rows[marked].has_value()
        };
        (0..marked).rev().take_while(is_tag).last().unwrap_or(marked)
    }

    /// Lone cells from `start` on, where no typed column shows which row is the header. `full` is
    /// the first row that fills the table's width.
    fn titles(&self, start: usize, full: usize) -> Result<Verdict<usize>, Stop> {
        let rows = self.rows;
        let Some(after_lone) = (start..rows.len()).find(|&at| !self.is_aside(&rows[at])) else {
            return Ok(Verdict::sure(start));
        };
        let reads_as_names = |top: usize| {
            let is_name = |cell: &Cell<'_>| Kind::of(cell) == Kind::Text;
            !rows[top].has_value() && rows[top].cells().filter(is_name).count() > 1
        };
        let is_likely_header =
            |top: usize| matches!(self.likeness(top), Likeness::Header | Likeness::PerhapsHeader);
        let is_under_notes = full < rows.len()
            && full > after_lone
            && rows[after_lone..full]
                .iter()
                .all(|row| row.reach * 2 <= self.reach + 1 || row.width < self.width)
            && reads_as_names(full)
            && (self.is_set_off(full - 1) || is_likely_header(full))
            && !self.holds_records(full);
        if after_lone == start {
            let doubt = is_under_notes.then(|| self.title_doubt(start, full));
            return Ok(Verdict { answer: start, doubt });
        }
        let top = if is_under_notes { full } else { after_lone };
        let first = &rows[start];
        let below = &rows[top..];
        let count = |test: &dyn Fn(&&HeadRow<'_>) -> bool| below.iter().filter(test).count();
        let is_sparse = count(&|row| self.is_lone(row)) * 10 > below.len()
            || count(&|row| row.reach < self.reach) * 2 > below.len();
        let has_peers = first.width == self.width && is_sparse;
        let has_own_shape =
            first.width == self.width && !first.content().trim_ascii().contains(&b' ');
        if self.is_set_off(top - 1) || self.likeness(top) == Likeness::Header {
            Ok(Verdict::sure(top))
        } else if has_peers && !is_likely_header(top) {
            Ok(Verdict::sure(start))
        } else if has_own_shape && self.likeness(top) == Likeness::PerhapsRecord {
            Ok(Verdict::doubtful(start, self.title_doubt(start, top)))
        } else if reads_as_names(top)
            && self.width > 2
            && (self.reach == self.width || is_likely_header(top))
        {
            Ok(Verdict::sure(top))
        } else if first.width < self.width && top == full {
            Err(Stop::Refused(self.title_doubt(start, top)))
        } else if has_own_shape {
            // One word and then empty cells is a header with nameless columns.
            let doubt = is_likely_header(top).then(|| self.title_doubt(start, top));
            Ok(Verdict { answer: start, doubt })
        } else {
            Ok(Verdict::doubtful(start, self.title_doubt(start, top)))
        }
    }

    fn title_doubt(&self, title: usize, top: usize) -> Doubt {
        let lines = self.rows[top].line - self.rows[title].line;
        self.rows[title].doubt(|text| Problem::Title { text, lines })
    }

    fn likeness(&self, at: usize) -> Likeness {
        Likeness::of(&self.rows[at], &self.rows[at + 1..])
    }

    /// Whether an empty row follows the row at `at`.
    fn is_set_off(&self, at: usize) -> bool {
        self.rows.get(at + 1).is_some_and(|next| next.line > self.rows[at].end_line())
    }

    /// Whether the row at `at` fills the table's width.
    fn is_full(&self, at: usize) -> bool {
        let row = &self.rows[at];
        let overflows = self.width > 1 && row.width > self.width && self.is_set_off(at);
        let fills = row.width >= self.width && row.reach >= self.reach && !overflows;
        !self.is_aside(row) && (fills || self.is_words)
    }

    /// A code fence, or a comment that is not a record such as `#ff0000,3`.
    fn is_marked(&self, row: &HeadRow<'_>) -> bool {
        let is_record =
            || (self.is_words || row.width == self.width) && is_tagged(row) && row.has_value();
        is_fence(row) || (row.starts_with_hash() && !is_record())
    }

    /// One cell in a wider table, other than a number in a record that has nothing else.
    fn is_lone(&self, row: &HeadRow<'_>) -> bool {
        let is_centred = || row.reach < self.reach && row.content().trim_ascii().contains(&b' ');
        !self.is_words && self.reach > 1 && row.filled <= 1 && (row.reach <= 1 || is_centred())
    }

    fn is_aside(&self, row: &HeadRow<'_>) -> bool {
        self.is_marked(row) || self.is_lone(row)
    }

    fn stands_apart(&self, row: &HeadRow<'_>) -> bool {
        self.is_aside(row) || self.is_words || row.width != self.width
    }
}

/// Whether the `#` that starts `row` belongs to its first cell, as in `#go` or `#,name`.
pub fn is_tagged(row: &HeadRow<'_>) -> bool {
    !matches!(row.content().trim_ascii_start(), [b'#'] | [b'#', b' ' | b'#', ..])
        && (row.dialect.separator != Separator::Blanks || !row.bytes.starts_with(b"#\t"))
}

/// Whether a row that starts with `#` was written as cells, and not as a sentence with commas.
pub fn is_tabular(row: &HeadRow<'_>) -> bool {
    let is_prose = match row.width {
        1 => row.content().contains(&b' '),
        _ => row.fields().skip(1).any(|field| field.starts_with(b" ")),
    };
    let has_tabs = row.dialect.separator == Separator::TAB && row.filled > 1;
    has_tabs || (is_tagged(row) && !is_prose && (row.filled > 1 || row.width == 1))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::columns::Column;
    use crate::detect::head::rows_of;
    use crate::detect::options::InputKind;

    /// The number of rows, with `?` after it if it is in doubt, or `refused`.
    fn outcome(text: &str, separator: Separator, name: Option<&str>) -> String {
        let weight = name.map(|name| Column(name.into()));
        match find(
            &rows_of(text, separator),
            &ReadOptions { weight, ..ReadOptions::new(InputKind::Table) },
        ) {
            Ok(Verdict { answer, doubt }) => {
                format!("{answer}{}", if doubt.is_some() { "?" } else { "" })
            }
            Err(_) => "refused".into(),
        }
    }

    #[test]
    fn examples() {
        let cases = [
            ("id,v\n1,a\n", "0"),
            // Comments.
            ("# made by a script\n# id, v\nid,v\n1,a\n", "2"),
            ("# a note\n1,2\n3,4\n", "1"),
            ("```csv\nname,city\nBob,Rome\n```\n", "1"),
            ("#Source: a, b\n#id,v\n1,2\n", "1"),
            ("# x,w\n1,2\n3,4\n", "0"),
            ("# Name,City\nBob,Rome\nAl,Oslo\n", "refused"),
            ("# a; b,c,d,e\nv,x,y,z,\n", "0"),
            ("# of kids,city\nnone,rome\n", "0"),
            ("# Source: NOAA, 2020\nname,city\nal,rome\n", "1"),
            ("# of Use,# of Items\nmany,few\n", "0"),
            ("\"# of Use\",\"Name\"\nmany,few\n", "0"),
            ("#tag,lang\n#go,en\n#zig,de\nrust,en\n", "0"),
            ("# tags\n#tag,n\n#go,NA\nrust,4\n", "1"),
            ("#ID,site\n#a remark\ns1,gut\ns2,skin\n", "0"),
            ("#ff0000,3\n#00ff00,4\nblue,5\n", "0"),
            ("#go\n#zig\nrust\n", "0"),
            // Titles.
            ("Prices\nMade on May 1, 2024\n\nid,item,w\n1,a,2\n", "2"),
            ("Spend in June,,,\nname,dept,cost,\ntea,a,1,\nrice,b,2,\n", "1"),
            ("Spend in June,,,\nname,dept,cost,\ntea,a,1,\nrice,b,2,paid\n", "1"),
            (",Spend in June,,\nname,dept,city,land\nBob,a,Rome,it\n", "1"),
            ("Report,Q1,\nDate,2024,\nid,name,w\n1,a,2\n", "2"),
            ("Staff\nname,dept,city\nBob,a,Rome\n", "1"),
            ("Staff\nland,2020,2021\na,1,2\n", "1"),
            ("a\nb\nc\nd\ne\nf\ng\nh\nid,v\n1,a\n2,b\n", "8"),
            (
                "What,,Sum\nOpening,,10\nClosing,,13\n\nday,what,n,sum\n1,a,1,11\n2,b,1,12\n3,c,1,13\n",
                "3",
            ),
            ("Ann,,\nBob,HR,Oslo\nCy,IT,Rome\nDee,IT,Oslo\n", "0?"),
            ("Made by,me\n\nname,dept,city\nBob,a,Rome\n", "0?"),
            ("Spend in June,,\n1,2,3\n4,5,6\n", "0?"),
            ("Report\n1,2\n3,4\n", "refused"),
            // Records.
            ("id,,\n1,2,3\n", "0"),
            ("Name,,,\nTom,Smith,Paris,\nAnn,Lee,Rome,\n", "0"),
            ("milk,,,\nbread,butter,jam,tea\neggs,ham,,\nsalt,rice,beans,\n", "0"),
            ("name,n\nal,1\nbo,2\n\nid,v,w,x\n3,c,1,1\n4,d,2,1\n5,e,3,1\n", "0"),
            ("name,city\nal,rome\nbo,oslo\nid,v,w\n3,c,1\n4,d,2\n5,e,3\n", "0"),
            ("Bob Lee,,\nAl,x,y\nCy,,\n", "0"),
            ("id,v\n1,a\n2,b\nid,v,w\n3,c,1\n4,d,2\n5,e,3\n", "0"),
            ("1,a\n2,b\nid,v,w\n3,c,1\n4,d,2\n5,e,3\n", "0"),
            ("name,n,\ntea,1,\nrice,lots,paid\nsalt,3,\noil,4,\n", "0"),
        ];
        for (text, expected) in cases {
            assert_eq!(outcome(text, Separator::COMMA, None), expected, "{text:?}");
        }
    }

    #[test]
    fn examples_with_a_column_named() {
        let cases = [
            ("Details,,Values\nid,name,w\n1,x,2\n", "1"),
            ("# w is the weight\nid,w\n1,2\n", "1"),
            ("id,name\n1,w\n2,x\n", "0"),
            ("id,v\n1,a\n2,b\nid,v,w\n3,c,1\n4,d,2\n5,e,3\n", "refused"),
        ];
        for (text, expected) in cases {
            assert_eq!(outcome(text, Separator::COMMA, Some("w")), expected, "{text:?}");
        }
    }

    #[test]
    fn examples_between_blanks() {
        let cases = [
            ("# x y\n1 2\n", "1"),
            ("total 8\na b c d\ne f g h\n", "0"),
            ("#rust 50\n#go 20\ncats 3\n", "0"),
            ("# tags\n#go en\n#zig de\nrust en\n", "1"),
        ];
        for (text, expected) in cases {
            assert_eq!(outcome(text, Separator::Blanks, None), expected, "{text:?}");
        }
    }
}
