//! Labelled examples for each of the preamble rules. An outcome is the number of rows in the
//! preamble, followed by `?` if the number is in doubt, or else `refused`.

use super::hash_lines::HashLineRule;
use super::records_above::RecordsAboveRule;
use super::titles::TitleRule;
use super::*;
use crate::read::columns::Column;
use crate::read::detect::cases::check_rules;
use crate::read::detect::head::rows_of;
use crate::read::detect::options::InputKind;
use crate::read::syntax::Separator;

/// The text of an example, and how it is to be read.
#[derive(Clone, Copy, Debug)]
enum PreambleInput {
    Csv(&'static str),
    Tsv(&'static str),
    Words(&'static str),
    /// Comma-separated text that is read with `-w w`.
    Named(&'static str),
    /// Comma-separated text that is read with `--skip 0`.
    SkipZero(&'static str),
    /// Text that is read with `-d /`.
    Paths(&'static str),
}
use PreambleInput::*;

impl PreambleInput {
    fn rows(self) -> Vec<HeadRow<'static>> {
        match self {
            Csv(text) | Named(text) | SkipZero(text) => rows_of(text, Separator::COMMA),
            Tsv(text) => rows_of(text, Separator::TAB),
            Paths(text) => rows_of(text, Separator::Byte(b'/')),
            Words(text) => rows_of(text, Separator::Blanks),
        }
    }

    /// Returns the main rule that decides this input, and the outcome.
    fn decide(self) -> (PreambleRule, String) {
        let options = ReadOptions {
            weight: matches!(self, Named(_)).then(|| Column("w".into())),
            skip: matches!(self, SkipZero(_)).then_some(0),
            ..ReadOptions::new(if let Paths(_) = self { InputKind::List } else { InputKind::Table })
        };
        let (rule, length) = decide(&self.rows(), &options);
        let outcome = match length {
            Ok(Verdict { answer, doubt: None }) => format!("{answer}"),
            Ok(Verdict { answer, doubt: Some(_) }) => format!("{answer}?"),
            Err(_) => "refused".into(),
        };
        (rule, outcome)
    }
}

#[test]
fn each_main_rule_decides_its_examples() {
    use PreambleRule::*;
    #[rustfmt::skip]
    let examples = [
        (NotSought, "--skip turns the search off", SkipZero("# a note\nid,v\n1,a\n"), "0"),
        (NotSought, "no rows", Csv(""), "0"),
        (CommentsAboveList, "a comment and a short path", Paths("# files\n.\n./a/b\n./a/c\n"), "1"),
        (NamedHeaderUnderRecords, "the name is in a second table",
            Named("id,v\n1,a\n2,b\nid,v,w\n3,c,1\n4,d,2\n5,e,3\n"), "refused"),
        (NamedHeader, "a banner above the names",
            Named("Details,,Values\nid,name,w\n1,x,2\n"), "1"),
        (NamedHeader, "a comment mentions the name", Named("# w is the weight\nid,w\n1,2\n"), "1"),
        (FirstRowIsFull, "the name is only a value", Named("id,name\n1,w\n2,x\n"), "0"),
        (FirstRowIsFull, "a plain table", Csv("id,v\n1,a\n"), "0"),
        (FirstRowIsFull, "a quoted #", Csv("\"# of Use\",\"Name\"\nmany,few\n"), "0"),
        (FirstRowIsFull, "colour codes", Csv("#ff0000,3\n#00ff00,4\nblue,5\n"), "0"),
        (FirstRowIsFull, "a short first line of words", Words("total 8\na b c d\ne f g h\n"), "0"),
        (FirstRowIsFull, "hashtags with counts", Words("#rust 50\n#go 20\ncats 3\n"), "0"),
        (EvidentHeader, "two comments", Csv("# made by a script\n# id, v\nid,v\n1,a\n"), "2"),
        (EvidentHeader, "a title and a dated line",
            Csv("Prices\nMade on May 1, 2024\n\nid,item,w\n1,a,2\n"), "2"),
        (EvidentHeader, "a padded title and an empty last column",
            Csv("Spend in June,,,\nname,dept,cost,\ntea,a,1,\nrice,b,2,\n"), "1"),
        (EvidentHeader, "padded settings", Csv("Report,Q1,\nDate,2024,\nid,name,w\n1,a,2\n"), "2"),
        (EvidentHeader, "a title above years", Csv("Staff\nland,2020,2021\na,1,2\n"), "1"),
        (EvidentHeader, "more titles than records",
            Csv("a\nb\nc\nd\ne\nf\ng\nh\nid,v\n1,a\n2,b\n"), "8"),
        (EvidentHeader, "the summary on a bank statement",
            Csv("What,,Sum\nOpening,,10\nClosing,,13\n\n\
                 day,what,n,sum\n1,a,1,11\n2,b,1,12\n3,c,1,13\n"), "3"),
        (TableStartsWithHash, "a header that starts with #", Csv("#id,v\n1,2\n"), "0"),
        (CommentsThenTitles, "a comment and a title",
            Csv("# a note\nStaff\nname,dept,city\nBob,a,Rome\n"), "2"),
    ];
    check_rules(&examples, |input| {
        let (rule, outcome) = input.decide();
        (Some(rule), outcome)
    });
}

#[test]
fn each_rule_for_hash_lines_decides_its_examples() {
    use HashLineRule::*;
    #[rustfmt::skip]
    let examples = [
        (NoHashLines, "only a title", Csv("Staff\nname,dept,city\nBob,a,Rome\n"), "1"),
        (HashtagsAboveWords, "a comment, then hashtags",
            Words("# tags\n#go en\n#zig de\nrust en\n"), "1"),
        (CommentsAboveWords, "names in a comment", Words("# x y\n1 2\n"), "1"),
        (TabbedHeader, "names, then units", Tsv("# a note\n# x\ty\n# m\ts\n1\t2\n"), "1"),
        (HeaderWrittenAsCells, "a comment with a comma above the header",
            Csv("#Source: a, b\n#id,v\n1,2\n"), "1"),
        (HeaderWrittenAsCells, "hashtag records",
            Csv("#tag,lang\n#go,en\n#zig,de\nrust,en\n"), "0"),
        (HeaderWrittenAsCells, "a hashtag record with a missing value",
            Csv("# tags\n#tag,n\n#go,NA\nrust,4\n"), "1"),
        (HeaderWrittenAsCells, "a comment under the header",
            Csv("#ID,site\n#a remark\ns1,gut\ns2,skin\n"), "0"),
        (HeaderWrittenAsCells, "one column of hashtags", Csv("#go\n#zig\nrust\n"), "0"),
        (CommentedHeader, "names above numbers", Csv("# x,w\n1,2\n3,4\n"), "0"),
        (ManyCells, "four names", Csv("# a; b,c,d,e\nv,x,y,z,\n"), "0"),
        (NumberOf, "in the first name", Csv("# of kids,city\nnone,rome\n"), "0"),
        (NumberOf, "in both names", Csv("# of Use,# of Items\nmany,few\n"), "0"),
        (HashInLaterCell, "two counts", Csv("# sold,# left\nmany,few\n"), "0"),
        (CommentAboveNames, "a source and a year",
            Csv("# Source: NOAA, 2020\nname,city\nal,rome\n"), "1"),
        (CommentOrHeader, "names above text", Csv("# Name,City\nBob,Rome\nAl,Oslo\n"), "refused"),
        (OnlyHashLines, "two sentences", Csv("# one, two\n# three\n# and four, five, six\n# seven\n\
            # eight, nine\n# ten, eleven\n# twelve\n"), "0"),
        (OnlyHashLines, "a comment above an empty code block", Csv("# a note\n```\n```\n"), "0"),
        (PlainComments, "a comment above numbers", Csv("# a note\n1,2\n3,4\n"), "1"),
        (PlainComments, "a code fence", Csv("```csv\nname,city\nBob,Rome\n```\n"), "1"),
    ];
    check_rules(&examples, |input| {
        let (main_rule, outcome) = input.decide();
        let is_reached = matches!(
            main_rule,
            PreambleRule::TableStartsWithHash | PreambleRule::CommentsThenTitles
        );
        (is_reached.then(|| hash_lines::count_comments(&TableShape::of(&input.rows())).0), outcome)
    });
}

#[test]
fn each_rule_for_titles_decides_its_examples() {
    use TitleRule::*;
    #[rustfmt::skip]
    let examples = [
        (MetadataAboveNames, "an author", Csv("Made by,me\n\nname,dept,city\nBob,a,Rome\n"), "0?"),
        (NoTitles, "a last column that is seldom filled",
            Csv("name,n,\ntea,1,\nrice,lots,paid\nsalt,3,\noil,4,\n"), "0"),
        (GapBelow, "a title above numbers", Csv("Report\n\n1,2\n3,4\n"), "1"),
        (HeaderBelow, "the header leaves its last column nameless",
            Csv("Spend in June,,,\nname,dept,cost,\ntea,a,1,\nrice,b,2,paid\n"), "1"),
        (SparseTable, "shopping baskets",
            Csv("milk,,,\nbread,butter,jam,tea\neggs,ham,,\nsalt,rice,beans,\n"), "0"),
        (SparseTable, "another record has one cell", Csv("Bob Lee,,\nAl,x,y\nCy,,\n"), "0"),
        (OneWordAboveRecord, "a name without details",
            Csv("Ann,,\nBob,HR,Oslo\nCy,IT,Rome\nDee,IT,Oslo\n"), "0?"),
        (NamesBelow, "a centred title",
            Csv(",Spend in June,,\nname,dept,city,land\nBob,a,Rome,it\n"), "1"),
        (NamesBelow, "a title of one word", Csv("Staff\nname,dept,city\nBob,a,Rome\n"), "1"),
        (NarrowFirstRow, "one word above numbers", Csv("Report\n1,2\n3,4\n"), "refused"),
        (OneWordAboveNames, "two columns", Csv("Staff,\nname,city\nBob,Rome\n"), "0?"),
        (NamelessColumns, "above numbers", Csv("id,,\n1,2,3\n"), "0"),
        (NamelessColumns, "above text", Csv("Name,,,\nTom,Smith,Paris,\nAnn,Lee,Rome,\n"), "0"),
        (Undecided, "a padded phrase above numbers", Csv("Spend in June,,\n1,2,3\n4,5,6\n"), "0?"),
    ];
    check_rules(&examples, |input| {
        let (main_rule, outcome) = input.decide();
        let rows = input.rows();
        let table = TableShape::of(&rows);
        let rule = (main_rule == PreambleRule::CommentsThenTitles)
            .then(|| titles::decide(&table, table.marked_rows(), table.first_full_row()).0);
        (rule, outcome)
    });
}

#[test]
fn each_sign_of_records_keeps_the_rows_above_a_header() {
    use RecordsAboveRule::*;
    #[rustfmt::skip]
    let examples = [
        (OwnRecord, "two short records", Csv("1,a\n2,b\nid,v,w\n3,c,1\n4,d,2\n5,e,3\n"), "0"),
        (SameNames, "a column was added", Csv("id,v\n1,a\n\nid,v,w\nc,3,1\nd,4,2\ne,5,3\n"), "0"),
        (OwnRecord, "a column was added, and the old records still fit",
            Csv("id,v\n1,a\n2,b\nid,v,w\n3,c,1\n4,d,2\n5,e,3\n"), "0"),
        (TypedBlock, "a table of three columns",
            Csv("item,n,m\nal,1,2\n\nid,v,w,x\n3,c,d,1\n4,d,e,1\n5,e,f,1\n"), "0"),
        (UniformTypedBlock, "names and counts",
            Csv("name,n\nal,1\nbo,2\n\nid,v,w,x\n3,c,1,1\n4,d,2,1\n5,e,3,1\n"), "0"),
        (UniformNamedBlock, "names and cities",
            Csv("name,city\nal,rome\nbo,oslo\nid,v,w\n3,c,1\n4,d,2\n5,e,3\n"), "0"),
    ];
    check_rules(&examples, |input| {
        let rows = input.rows();
        let table = TableShape::of(&rows);
        (records_above::decide(&table, table.first_full_row()), input.decide().1)
    });
}
