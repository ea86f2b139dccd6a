//! Labelled examples for each of the likeness rules. Each example is comma-separated text, and its
//! first row is the one that is judged.

use super::Likeness::*;
use super::column::{ContrastRule, SimilarityRule};
use super::*;
use crate::read::detect::cases::check_rules;
use crate::read::detect::head::rows_of;
use crate::read::syntax::Separator;

fn compare(text: &str) -> RowComparison<'_> {
    let rows = rows_of(text, Separator::COMMA);
    RowComparison::new(&rows[0], &rows[1..])
}

#[test]
fn each_main_rule_decides_its_examples() {
    use LikenessRule::*;
    #[rustfmt::skip]
    let examples = [
        (CountingIndex, "beside a column of text", ",x\n0,a\n1,b\n", Header),
        (CountingIndex, "beside a column named 0", ",0\n0,1.5\n1,2.5\n", Header),
        (NamelessIndex, "rows numbered from 1", ",x\n1,a\n2,b\n", Header),
        (NoTypedCells, "nothing but letters", "a,b\nx,y\n", Unknown),
        (BoundsOnly, "below a detection limit", "s0,<0.5,ND\ns1,0.9,0.5\ns2,7.8,0.2\n", Mixed),
        (NamesOnly, "text above numbers", "id,v\n1,a\n2,b\n", Header),
        (NamesOnly, "text above a date", "day,note\n2024-01-01,a\n", Header),
        (NamesOnly, "the header is repeated", "id,v\n1,a\nid,v\n2,b\n", Header),
        (NamesOnly, "dates above numbers", "land,2024-01-01,2024-01-02\na,1,2\n", Header),
        (ClearLabels, "two years", "land,2020,2021\na,1,2\n", Header),
        (NamesAndPossibleLabels, "a name and one year", "id,2020\n1,5\n2,3\n", Header),
        (MostlyNames, "two names and a number", "x,y,5\n1,2,6\n2,3,9\n", Header),
        (SomeNames, "one name and one number", "x,5\n1,6\n2,9\n", Mixed),
        (PossibleLabels, "one year", "a,2020\nb,1\nc,3\n", Mixed),
        (EmptyCorner, "an adjacency matrix", ",101,205\n101,1,0\n205,0,1\n", Mixed),
        (QuotedNumbers, "a matrix from R", "\"\",\"1\",\"2\"\n\"a\",5,7\n", Mixed),
        (TextLikeNames, "a common name and a number", "name,100\na,1\nb,3\n", Mixed),
        (TextLikeNames, "percentiles", "service,50,90,99\nauth,12,48,130\ncart,22,61,240\n", Mixed),
        (Values, "measurements and a class", "1.5,2,a\n2.5,3,b\n3.5,4,a\n", Record),
        (Values, "genome intervals", "chr1,1,5\nchr1,6,9\nchr2,1,4\n", Record),
        (Values, "every row has even steps", "1,2,3\n4,5,6\n", Record),
        (Values, "two consecutive numbers", "a,1,2\nb,5,3\n", Record),
        (Values, "a column of years", "Alien,1979\nBrazil,1985\n", Record),
        (Values, "two columns of years", "a,1990,2000\nb,2001,1995\nc,1999,1999\nd,0,0\n", Record),
        (Values, "a column of dates", "2024-01-01,a\n2024-01-02,b\n", Record),
        (Values, "text that recurs among numbers", "X,100\n1,200\n2,300\nX,400\n", Record),
        (Values, "a single row with a number", "tea,2\n", Record),
    ];
    check_rules(&examples, |text| {
        let (rule, likeness) = compare(text).decide();
        (Some(rule), likeness)
    });
}

#[test]
fn each_rule_for_labels_decides_its_examples() {
    use LabelRule::*;
    #[rustfmt::skip]
    let examples = [
        (YearSeries, "two years", "name,2020,2021\na,1,2\nb,3,4\n", Header),
        (YearSeries, "years with months", "part,202401,202402\nA1,10,20\nB2,11,21\n", Header),
        (YearSeriesAboveStrayYears, "one row of values like years",
            "forest,1990,2000,2005\nA,5,6,7\nB,70000,80000,90000\nC,2000,2000,2000\n", Header),
        (YearSeriesAboveStrayYears, "two values that equal their labels",
            "land,1990,2000\nA,1990,6\nB,7,2000\nC,3,1\nD,9,4\n", Header),
        (LongEvenSteps, "five column indexes", "0,1,2,3,4\n7,1,5,3,3\n", Header),
        (IndexesAboveFractions, "probabilities", "team,0,1\nHawks,0.5,0.6\nOwls,0.4,0.3\n", Header),
        (VeryLongOrder, "eight doses",
            "1,2,5,10,20,50,75,90\n7,1,5,3,3,8,2,4\n6,2,9,1,4,4,7,3\n5,8,1,6,2,9,3,3\n", Header),
        (Years, "one year after a name", "land,2020\na,1\nb,3\n", Mixed),
        (Years, "one record is a series of years too",
            "A,1990,2000\nB,0,0\nC,0,0\nD,1985,1999\n", Mixed),
        (Years, "two rows of values like years",
            "forest,1990,2000,2005\nC,2000,2000,2000\nA,5,6,7\nB,1999,2010,2020\nD,5,3,2\n", Mixed),
        (CountFromZero, "three column indexes", "0,1,2\n7,1,5\n", Mixed),
        (ZeroAndOne, "two column indexes", "0,1\n7,3\n", Mixed),
        (EvenStepsAboveFractions, "two consecutive days", "a,5,6\nb,0.5,0.2\n", Mixed),
        (ShortEvenSteps, "steps of ten", "a,10,20,30\nb,7,1,5\nc,3,9,2\n", Mixed),
        (EvenRatios, "powers of two", "x,8,16,32\nsort,120,260,500\nheap,140,300,610\n", Mixed),
        (ZeroAboveFractions, "a pandas series", "0\n0.5\n0.7\n", Mixed),
        (LongOrder, "five times in minutes", "a,0,5,15,30,60\nb,7,1,5,3,3\n", Mixed),
        (OrderAboveFractions, "three doses", "a,1,5,20\nb,0.5,0.2,0.7\n", Mixed),
        (Outliers, "part numbers", "part,70315,88002\nA1,10,20\nB2,11,21\n", Mixed),
    ];
    check_rules(&examples, |text| {
        let row = compare(text);
        let (main_rule, likeness) = row.decide();
        let is_by_labels =
            matches!(main_rule, LikenessRule::ClearLabels | LikenessRule::PossibleLabels);
        (labels::decide(&row.columns, &row.below).filter(|_| is_by_labels), likeness)
    });
}

#[test]
fn each_rule_for_text_decides_its_examples() {
    use TextRule::*;
    #[rustfmt::skip]
    let examples = [
        (NoVotes, "nothing but letters", "a,b\nx,y\n", Unknown),
        (NoVotes, "a single row", "a,b\n", Unknown),
        (HeaderVotesWin, "common names", "name,city\nBob,Rome\n", PerhapsHeader),
        (SeveralNames, "two common names beside three codes",
            "name,city,q1,q2,q3\nBob,Rome,q4,q5,q6\n", PerhapsHeader),
        (RecordVotesWin, "missing values above numbers", "al,?,-\nbo,2,4\n", PerhapsRecord),
        (RecordVotesWin, "two equal cells", "name,name\nBob,Rome\n", PerhapsRecord),
    ];
    check_rules(&examples, |text| {
        let row = compare(text);
        let (main_rule, likeness) = row.decide();
        let is_reached = main_rule == LikenessRule::NoTypedCells;
        (is_reached.then(|| decide_by_votes(&row.columns)), likeness)
    });
}

#[test]
fn each_similarity_suggests_a_record() {
    use SimilarityRule::*;
    #[rustfmt::skip]
    let examples = [
        (Recurs, "two owners of a cat", "Ann,cat\nBob,dog\nCy,cat\n", PerhapsRecord),
        (SameLengthHash, "hexadecimal digests",
            "9f86d081884c7d65\n60303ae22b998861\nfd61a03af4f77d87\n", PerhapsRecord),
        (SamePattern, "sample codes", "s1,gut\ns2,skin\n", PerhapsRecord),
        (SamePrefix, "paths", "/usr/bin\n/usr/lib\n/usr/share\n", PerhapsRecord),
        (Phrases, "full names", "Ann Lee\nBob Ray\nCy Young\n", PerhapsRecord),
    ];
    check_rules(&examples, |text| {
        let row = compare(text);
        (row.columns.iter().find_map(SampledColumn::similarity), row.decide().1)
    });
}

#[test]
fn each_contrast_suggests_a_header() {
    use ContrastRule::*;
    let examples = [
        (NotACategory, "two pets", "pet\ncat\ndog\ncat\ndog\ncat\ndog\ncat\ndog\n", PerhapsHeader),
        (OtherPattern, "seat codes", "seat\nA1\nB2\nC3\nD4\nE15\n", PerhapsHeader),
    ];
    check_rules(&examples, |text| {
        let row = compare(text);
        (row.columns.iter().find_map(SampledColumn::contrast), row.decide().1)
    });
}
