//! Whether a row is like the records under it, or names them.
//!
//! Each cell votes. Text on top of a column of numbers or dates is a name, and a number on top of
//! numbers is a value. Where no column has a type, the cells can only suggest an answer.

use std::collections::HashSet;

use super::cells::{Kind, has_common_name, is_common_name};
use super::head::{Cell, HeadRow};
use crate::syntax::number;

/// So much of the table is enough to show what its columns hold.
const ROWS: usize = 200;
const COLUMNS: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likeness {
    Header,
    PerhapsHeader,
    /// Nothing speaks for either.
    Unknown,
    /// As much speaks for one as for the other.
    Mixed,
    PerhapsRecord,
    Record,
}

/// A row's cell, and the cells under it that are not missing.
struct Stack<'a> {
    top: Cell<'a>,
    top_kind: Kind,
    below: Vec<Cell<'a>>,
    /// Whether `top` is in quotes, and the cell right under it is not.
    is_set_in_quotes: bool,
    /// The kind of most of `below`. With no rows below, that of `top`.
    kind: Kind,
}

impl Likeness {
    pub fn of(row: &HeadRow<'_>, below: &[HeadRow<'_>]) -> Self {
        // A header that is repeated further down is no evidence against itself.
        let may_repeat = !row.has_value();
        let is_other = |other: &&HeadRow<'_>| {
            !(may_repeat && other.cells().take(2).eq(row.cells().take(2)) && !other.has_value())
        };
        let below: Vec<_> = below.iter().take(ROWS).filter(is_other).copied().collect();
        let stacks = stacks(row, &below);
        let names = stacks.iter().filter(|stack| stack.is_name()).count();
        let values = stacks.iter().filter(|stack| stack.is_value()).count();
        if has_nameless_index(&stacks, below.len(), values) {
            return Self::Header;
        }
        match (names, values) {
            (0, 0) => by_text(&stacks),
            (_, 0) if stacks.iter().all(Stack::may_be_reading) => Self::Mixed,
            (_, 0) => Self::Header,
            _ => match labels(&stacks, &below) {
                Self::Header => Self::Header,
                Self::PerhapsHeader if names > 0 => Self::Header,
                _ if names > values => Self::Header,
                _ if names > 0 => Self::Mixed,
                Self::PerhapsHeader => Self::Mixed,
                _ if has_heading(&stacks, below.len()) => Self::Mixed,
                _ => Self::Record,
            },
        }
    }
}

fn stacks<'a>(row: &HeadRow<'a>, below: &[HeadRow<'a>]) -> Vec<Stack<'a>> {
    let mut columns = vec![Vec::new(); row.width.min(COLUMNS)];
    for other in below {
        for (column, cell) in columns.iter_mut().zip(other.cells()) {
            column.push((Kind::of(&cell), cell));
        }
    }
    let stack = |(top, mut column): (Cell<'a>, Vec<(Kind, Cell<'a>)>)| {
        let top_kind = Kind::of(&top);
        column.retain(|(kind, _)| *kind != Kind::Missing);
        let count = |wanted: Kind| column.iter().filter(|(kind, _)| *kind == wanted).count();
        let commonest = Kind::VALUES.into_iter().rev().max_by_key(|&kind| count(kind));
        let kind = match commonest {
            _ if below.is_empty() => top_kind,
            _ if column.is_empty() => Kind::Missing,
            Some(kind) if count(Kind::Text) * 2 < column.len() => kind,
            _ => Kind::Text,
        };
        let below = column.into_iter().map(|(_, cell)| cell).collect();
        Stack { top, top_kind, below, is_set_in_quotes: false, kind }
    };
    let mut stacks: Vec<_> = row.cells().zip(columns).map(stack).collect();
    let pairs = row.fields().zip(below.first().into_iter().flat_map(HeadRow::fields));
    for (stack, (top, next)) in stacks.iter_mut().zip(pairs) {
        let is_bare_number =
            Kind::of(next) == Kind::Number && !next.trim_ascii().starts_with(b"\"");
        stack.is_set_in_quotes =
            top.trim_ascii().starts_with(b"\"") && !top.contains(&b',') && is_bare_number;
    }
    stacks
}

impl Stack<'_> {
    fn recurs(&self) -> bool {
        self.below.contains(&self.top)
    }

    fn is_name(&self) -> bool {
        let is_unlike = match self.top_kind {
            Kind::Text => self.kind.is_value(),
            Kind::Date | Kind::Boolean | Kind::Link => self.kind == Kind::Number,
            Kind::Missing | Kind::Number | Kind::Quantity => false,
        };
        is_unlike && !self.recurs()
    }

    /// Whether the top cell is no name, or is only a bound such as `<0.5`, as instruments report.
    fn may_be_reading(&self) -> bool {
        match &*self.top {
            [b'<' | b'>', bound @ ..] if number::is_number(bound) => true,
            top => !self.is_name() && !has_common_name(top),
        }
    }

    fn is_value(&self) -> bool {
        self.kind.is_value() && self.top_kind == self.kind
    }

    /// Whether the top cell is as much like the others as they are like each other, where that is
    /// saying something: they start alike, share a pattern with digits or capitals, are long codes of
    /// one length, or are phrases.
    fn blends_in(&self) -> bool {
        let is_code = |cell: &[u8]| {
            cell.iter().any(u8::is_ascii_digit)
                || (cell.len() > 1 && cell.iter().all(u8::is_ascii_uppercase))
        };
        let same_pattern =
            self.share(|cell| is_code(&self.top) && pattern(cell) == pattern(&self.top));
        let is_phrase = |cell: &[u8]| cell.contains(&b' ') || !cell.is_ascii();
        let phrases = self.share(is_phrase);
        let same_start =
            self.top.get(..5).map_or(0.0, |start| self.share(|cell| cell.starts_with(start)));
        let is_hash = self.top.len() >= 16 && is_code(&self.top);
        self.recurs()
            || (is_hash && self.share(|cell| cell.len() == self.top.len()) > 0.9)
            || same_pattern > 0.5
            || same_start > 0.5
            || (is_phrase(&self.top) && phrases > 0.5)
    }

    /// Whether the others have something in common that the top cell lacks.
    fn stands_out(&self) -> bool {
        let Some(first) = self.below.first().filter(|_| self.below.len() >= 5) else {
            return false;
        };
        let has_one_pattern = self.share(|cell| pattern(cell) == pattern(first)) == 1.0;
        let distinct: HashSet<_> = self.below.iter().collect();
        let has_few_values = distinct.len() * 4 <= self.below.len();
        !self.recurs()
            && (has_few_values || (has_one_pattern && pattern(first) != pattern(&self.top)))
    }

    fn share(&self, test: impl Fn(&[u8]) -> bool) -> f64 {
        self.below.iter().filter(|cell| test(cell)).count() as f64 / self.below.len().max(1) as f64
    }
}

/// A cell with each run of digits as `9` and each capital as `A`, so that `ID-7` and `QX-12` agree.
fn pattern(cell: &[u8]) -> Vec<u8> {
    let class = |byte: &u8| match byte {
        b'0'..=b'9' => b'9',
        b'A'..=b'Z' => b'A',
        _ => *byte,
    };
    let mut pattern: Vec<_> = cell.iter().take(40).map(class).collect();
    pattern.dedup_by(|next, before| *next == b'9' && *before == b'9');
    pattern
}

fn by_text(stacks: &[Stack<'_>]) -> Likeness {
    let texts = || stacks.iter().filter(|stack| stack.top_kind != Kind::Missing);
    let is_name =
        |stack: &&Stack<'_>| stack.stands_out() || (has_common_name(&stack.top) && !stack.recurs());
    let names = texts().filter(is_name).count();
    let values = texts()
        .filter(|stack| !is_name(stack) && (stack.top_kind.is_value() || stack.blends_in()))
        .count();
    let has_twins = matches!(stacks, [one, other] if number::bare(&one.top) == number::bare(&other.top) && !one.top.is_empty());
    let is_recurrent = texts().filter(|stack| stack.recurs()).count() > names;
    // A header has a name for a column of numbers, and no `NA`.
    let has_gap =
        stacks.iter().skip(1).any(|stack| stack.top_kind == Kind::Missing && stack.kind.is_value());
    let has_gap = has_gap && names == 0 && texts().count() == 1;
    let repeats = texts().filter(|stack| stack.recurs() && !is_common_name(&stack.top)).count();
    match (names, values + repeats + 3 * usize::from(has_twins) + usize::from(has_gap)) {
        (0, 0) => Likeness::Unknown,
        (_, values) if names >= values || (names > 1 && !is_recurrent && !has_twins) => {
            Likeness::PerhapsHeader
        }
        _ => Likeness::PerhapsRecord,
    }
}

/// Whether the cells that are no values speak for a header: the corner is empty, or they are all
/// such as `name` and `id`, or unlike the rest of their columns. So do numbers that alone have quotes.
fn has_heading(stacks: &[Stack<'_>], rows: usize) -> bool {
    let has_empty_corner = stacks[0].top.is_empty() && rows > 1 && stacks[0].below.len() == rows;
    let mut texts = stacks.iter().filter(|stack| stack.top_kind == Kind::Text).peekable();
    let is_heading =
        |stack: &Stack<'_>| (is_common_name(&stack.top) && !stack.recurs()) || stack.stands_out();
    let mut values = stacks.iter().filter(|stack| stack.is_value());
    let are_quoted = values.clone().count() > 1 && values.all(|stack| stack.is_set_in_quotes);
    has_empty_corner || are_quoted || (texts.peek().is_some() && texts.all(is_heading))
}

/// pandas and R leave the first column, which numbers or names the rows, without a name.
fn has_nameless_index(stacks: &[Stack<'_>], rows: usize, values: usize) -> bool {
    let [first, _, ..] = stacks else { return false };
    let counts_from = |start: usize| {
        first.below.iter().zip(start..).all(|(cell, place)| **cell == *place.to_string().as_bytes())
    };
    let is_full = first.top.is_empty() && rows > 0 && first.below.len() == rows;
    let is_named = stacks[1..].iter().all(|stack| !stack.top.is_empty() && !stack.recurs());
    is_full && (counts_from(0) || (values == 0 && is_named && first.kind.is_value()))
}

/// Whether the numbers in a row label their columns, as years or `0,1,2` do, though numbers are
/// under them. Labels rise or fall in order, and the records do not.
fn labels(stacks: &[Stack<'_>], below: &[HeadRow<'_>]) -> Likeness {
    let (places, numbered): (Vec<_>, Vec<_>) =
        stacks.iter().enumerate().filter(|(_, stack)| stack.is_value()).unzip();
    let Some(tops) = numbers(numbered.iter().map(|stack| stack.top.clone())) else {
        return Likeness::Unknown;
    };
    let numbers_in = |row: &HeadRow<'_>| {
        let cells = row.cells().take(COLUMNS).enumerate();
        numbers(cells.filter(|(at, _)| places.binary_search(at).is_ok()).map(|(_, cell)| cell))
    };
    let others: Vec<_> = below.iter().filter_map(numbers_in).collect();
    let is_unique = |test: fn(&[f64]) -> bool| {
        test(&tops) && others.iter().filter(|row| test(row)).count() * 10 <= others.len()
    };
    let is_whole = |cell: &[u8]| cell.iter().all(u8::is_ascii_digit);
    let whole_on_fractions =
        numbered.iter().all(|s| is_whole(&s.top) && s.share(|c| !is_whole(c)) > 0.8);
    let is_far_out = |stack: &&Stack<'_>| is_outlier(&stack.top, &stack.below);
    let counts = is_unique(steps_evenly);
    let counts_from_zero = counts && tops.starts_with(&[0.0, 1.0]);

    let all_years = tops.iter().all(|&top| is_year(top))
        && numbered.iter().all(|stack| is_whole(&stack.top) && !stack.recurs())
        && others.iter().flatten().filter(|&&other| is_year(other)).count() * 2
            <= others.len() * tops.len() / 2;
    let follows_a_name = tops.len() > 1 || places.first() != Some(&0);
    let years_in_order = all_years && is_ordered(&tops) && (tops[0] - tops[1]).abs() <= 25.0;
    if years_in_order
        || (counts && tops.len() >= 5)
        || (counts_from_zero && whole_on_fractions)
        || (is_unique(is_ordered) && tops.len() >= 8 && others.len() >= 3)
    {
        Likeness::Header
    } else if (all_years && follows_a_name)
        || counts_from_zero && (tops.len() >= 3 || numbered.iter().all(|stack| !stack.recurs()))
        || (counts && (whole_on_fractions || (tops.len() >= 3 && others.len() >= 2)))
        || (is_unique(multiplies_evenly) && others.len() >= 2)
        || (stacks.len() == 1 && *stacks[0].top == *b"0" && whole_on_fractions)
        || (is_unique(is_ordered) && (tops.len() >= 5 || (tops.len() >= 3 && whole_on_fractions)))
        || (follows_a_name && numbered.iter().all(is_far_out))
    {
        Likeness::PerhapsHeader
    } else {
        Likeness::Unknown
    }
}

fn numbers<'a>(cells: impl Iterator<Item = Cell<'a>>) -> Option<Vec<f64>> {
    cells.map(|cell| number::value(&cell)).collect()
}

/// A year, alone or with its month as in `202401`.
fn is_year(number: f64) -> bool {
    let is_month = (1.0..=12.0).contains(&(number % 100.0)) && number > 100_000.0;
    let year = if is_month { (number / 100.0).floor() } else { number };
    number.fract() == 0.0 && (1800.0..=2100.0).contains(&year)
}

fn is_ordered(numbers: &[f64]) -> bool {
    numbers.len() > 1 && (numbers.is_sorted_by(|a, b| a < b) || numbers.is_sorted_by(|a, b| a > b))
}

/// Two numbers always step evenly, so they must also be neighbours.
fn steps_evenly(numbers: &[f64]) -> bool {
    let [first, second, more @ ..] = numbers else { return false };
    let step = if more.is_empty() { 1.0 } else { second - first };
    step != 0.0 && numbers.windows(2).all(|pair| ((pair[1] - pair[0]) / step - 1.0).abs() < 1e-6)
}

/// As `8,16,32` do.
fn multiplies_evenly(numbers: &[f64]) -> bool {
    let logarithms: Vec<_> = numbers.iter().map(|number| libm::log(*number)).collect();
    numbers.len() >= 3 && steps_evenly(&logarithms)
}

/// Whether `top` is further from the numbers `below` than ten times their range, or than a thousand
/// times if they are few.
fn is_outlier(top: &[u8], below: &[Cell<'_>]) -> bool {
    let numbers = below.iter().filter_map(|cell| number::value(cell));
    let least = numbers.clone().fold(f64::INFINITY, f64::min);
    let most = numbers.fold(f64::NEG_INFINITY, f64::max);
    let margin = if below.len() >= 8 { 10.0 } else { 1000.0 } * (most - least);
    let is_outside = |top: f64| top < least - margin || top > most + margin;
    margin > 0.0 && number::value(top).is_some_and(is_outside)
}

#[cfg(test)]
mod tests {
    use super::Likeness::*;
    use super::*;
    use crate::detect::head::rows_of;
    use crate::syntax::Separator;

    #[test]
    fn examples() {
        let cases = [
            ("id,v\n1,a\n2,b\n", Header),
            ("day,note\n2024-01-01,a\n", Header),
            ("id,v\n1,a\nid,v\n2,b\n", Header),
            ("name,2020,2021\na,1,2\nb,3,4\n", Header),
            ("part,202401,202402\nA1,10,20\nB2,11,21\n", Header),
            ("land,2024-01-01,2024-01-02\na,1,2\n", Header),
            ("team,0,1\nHawks,0.5,0.6\nOwls,0.4,0.3\n", Header),
            ("0,1,2,3,4\n7,1,5,3,3\n", Header),
            (",x\n0,a\n1,b\n", Header),
            (",0\n0,1.5\n1,2.5\n", Header),
            ("name,city\nBob,Rome\n", PerhapsHeader),
            ("a,b\nx,y\n", Unknown),
            ("a,b\n", Unknown),
            ("land,2020\na,1\nb,3\n", Mixed),
            ("name,100\na,1\nb,3\n", Mixed),
            ("service,50,90,99\nauth,12,48,130\ncart,22,61,240\n", Mixed),
            ("part,70315,88002\nA1,10,20\nB2,11,21\n", Mixed),
            ("s0,<0.5,ND\ns1,0.9,0.5\ns2,7.8,0.2\n", Mixed),
            ("x,5\n1,6\n2,9\n", Mixed),
            ("a,0,5,15,30,60\nb,7,1,5,3,3\n", Mixed),
            ("x,8,16,32\nsort,120,260,500\nheap,140,300,610\n", Mixed),
            (",101,205\n101,1,0\n205,0,1\n", Mixed),
            ("\"\",\"1\",\"2\"\n\"a\",5,7\n", Mixed),
            ("al,?,-\nbo,2,4\n", PerhapsRecord),
            ("9f86d081884c7d65\n60303ae22b998861\nfd61a03af4f77d87\n", PerhapsRecord),
            ("s1,gut\ns2,skin\n", PerhapsRecord),
            ("Ann,cat\nBob,dog\nCy,cat\n", PerhapsRecord),
            ("1.5,2,a\n2.5,3,b\n3.5,4,a\n", Record),
            ("chr1,1,5\nchr1,6,9\nchr2,1,4\n", Record),
            ("1,2,3\n4,5,6\n", Record),
            ("a,1,2\nb,5,3\n", Record),
            ("Alien,1979\nBrazil,1985\n", Record),
            ("2024-01-01,a\n2024-01-02,b\n", Record),
            ("X,100\n1,200\n2,300\nX,400\n", Record),
            ("tea,2\n", Record),
        ];
        for (text, expected) in cases {
            let rows = rows_of(text, Separator::COMMA);
            assert_eq!(Likeness::of(&rows[0], &rows[1..]), expected, "{text:?}");
        }
    }
}
