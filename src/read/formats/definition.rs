//! What defines a format with a fixed layout, and the pieces that several such formats share.
//!
//! Each format's module has a [`Syntax`], which the catalog lists. `detect` uses it to recognise
//! the format and to find the header and the columns, and the `Annotator` uses it to add fields.

use std::collections::HashSet;
use std::ops::Range;

use super::added::FieldSyntax;
use crate::read::columns::{Column, Example, FieldReader, Header, Reason, Values};
use crate::read::framing::{LineRule, LineTest, RecordState, Role};
use crate::read::syntax::{Problem, starts_with_ignoring_case};

/// The rules and functions that implement one format.
#[derive(Debug)]
pub struct Syntax {
    /// Rates how much a head looks like this format.
    pub resemblance: fn(&[u8]) -> Resemblance,
    pub records: &'static dyn LineRule,
    /// True if the input can be read as plain lines whenever no column is needed, as in JSON Lines.
    pub is_lines_with_columns: bool,
    pub header: HeaderRule,
    /// The prefixes of the header lines that cannot be added to a header, because it may have only
    /// one of them or their place is fixed. An example is `@HD` in SAM.
    pub fixed_lines: &'static [&'static str],
    /// Creates the reader of the format's columns, given an input's header and first records.
    pub columns: fn(&Example<'_>) -> Result<Box<dyn FieldReader>, Problem>,
    /// Returns the type declarations in a header, each in a standard spelling. Records from two
    /// inputs can be printed under one header only if these are the same.
    pub declarations: fn(header: &[u8]) -> Vec<Vec<u8>>,
    pub fields: FieldSyntax,
    /// How the header states the sort order. It is present only if the tools that read this format
    /// expect sorted records, as for SAM and VCF.
    pub sorting: Option<SortSyntax>,
    /// True if files in this format are usually indexed with tabix or `samtools faidx`, so that an
    /// output named like `a.vcf.gz` has to be BGZF.
    pub is_indexed: bool,
    /// Finds out from the first records whether the input holds paired-end sequencing reads, in
    /// which two records come from the two ends of one DNA fragment.
    pub mates: fn(&Example<'_>) -> Option<Mates>,
}

/// The way in which an input stores paired-end sequencing reads. The two records of a pair are
/// called mates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mates {
    /// Paired reads in a SAM file. The two records of a pair have the same name in the first
    /// column, and may be far apart.
    Alignments,
    /// Interleaved FASTQ, in which the two reads of a pair are adjacent and have the same id.
    /// `has_singletons` is true if a read without a mate was seen.
    ReadsWithSameId { has_singletons: bool },
    /// Interleaved FASTQ, in which the two reads of a pair are adjacent and their ids end in 1 and
    /// 2, as in `r/1` and `r/2`.
    NumberedReads { has_singletons: bool },
}

/// The functions that read and change what a format's header says about the order of the records.
#[derive(Debug)]
pub struct SortSyntax {
    /// Returns false if the header says that the records are not sorted.
    pub may_be_sorted: fn(header: &[u8]) -> bool,
    /// Removes from the header any claim that the records are sorted.
    pub mark_unsorted: fn(header: &mut Vec<u8>),
    /// Returns true if `header` has a line that equals `line`, apart from what the two say about
    /// the order of the records.
    pub differs_only_in_order: fn(line: &[u8], header: &[u8]) -> bool,
}

impl Syntax {
    /// Returns a format with these `records` and nothing else: it has no header and no columns, and
    /// is never recognised from its content. Each format overrides what it has.
    pub const fn bare(records: &'static dyn LineRule) -> Self {
        Self {
            resemblance: |_| Resemblance::None,
            records,
            is_lines_with_columns: false,
            header: HeaderRule::Prefixed(&[]),
            fixed_lines: &[],
            columns: |_| Ok(Box::new(NoColumns)),
            declarations: |_| Vec::new(),
            fields: FieldSyntax::USUAL,
            sorting: None,
            is_indexed: false,
            mates: |_| None,
        }
    }

    /// Adds to `header` the header lines in `found`, which stood among the records. A line is left
    /// out if it is one of the `fixed_lines`, or if the header has it already, apart from spacing.
    /// The lines go at the end, or above a last line that names the columns, such as `#CHROM`.
    pub fn extend_header(&self, header: &mut Vec<u8>, found: &[u8], terminator: u8) {
        let words = |line: &[u8]| {
            let words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
            words.collect::<Vec<_>>().join(&b' ')
        };
        let is_fixed = |line: &[u8]| {
            let line = line.trim_ascii_start();
            self.fixed_lines.iter().any(|start| line.starts_with(start.as_bytes()))
        };
        let found =
            || found.split_inclusive(|&byte| byte == terminator).filter(|line| !is_fixed(line));
        let mut missing: HashSet<_> = found().map(words).collect();
        if missing.is_empty() {
            return;
        }
        for line in lines(header) {
            missing.remove(&words(line));
        }
        let added: Vec<_> =
            found().filter(|line| missing.remove(&words(line))).flatten().copied().collect();
        let last = header.split_inclusive(|&byte| byte == terminator).next_back();
        let at = header.len()
            - last.filter(|line| self.records.names_columns(line)).map_or(0, <[u8]>::len);
        replace_range(header, at..at, &added);
    }

    /// Finds the first column declaration in which two headers differ, and returns each header's
    /// version of it, quoted for a message. Returns `None` if the headers agree, or if either
    /// declares nothing.
    pub fn contrast_declarations(&self, ours: &[u8], theirs: &[u8]) -> Option<[String; 2]> {
        let [ours, theirs] = [ours, theirs].map(self.declarations);
        if ours == theirs || ours.is_empty() || theirs.is_empty() {
            return None;
        }
        let common = ours.iter().zip(&theirs).take_while(|(ours, theirs)| ours == theirs).count();
        let [ours, theirs] = [&ours, &theirs].map(|all| all.get(common).map_or(&[][..], |one| one));
        Some(Header::contrast(ours, theirs))
    }
}

/// How strongly a head looks like a format, from the weakest evidence to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Resemblance {
    /// The content does not fit the format.
    None,
    /// The content fits the format. That is enough if the file's extension also names the format.
    Plausible,
    /// The content is distinctive enough to identify the format without a file name, as in a pipe.
    Distinctive,
}

/// The rule for which lines at the top of an input form its header.
#[derive(Clone, Copy, Debug)]
pub enum HeaderRule {
    /// The header is the leading lines that start with one of these prefixes.
    Prefixed(&'static [&'static str]),
    /// The header is the leading lines that start with one of the prefixes (the first value), but
    /// it stops before a line that starts with the keyword (the second value).
    PrefixedAbove(&'static [&'static str], &'static str),
    /// The header ends with the first line that starts with this keyword, in any letter case.
    Through(&'static str),
}

impl HeaderRule {
    /// Returns the keyword that starts a last section of lines that are not records, such as
    /// `##FASTA` in GFF3, if the format has such a section.
    pub fn last_section(self) -> Option<&'static str> {
        if let Self::PrefixedAbove(_, keyword) = self { Some(keyword) } else { None }
    }

    /// Returns two answers about `line`: whether it belongs to the header, and whether it is known
    /// to be the header's last line. The caller must stop asking once the header has ended.
    pub fn classify(self, line: &[u8]) -> (bool, bool) {
        match self {
            Self::PrefixedAbove(_, keyword) if line.starts_with(keyword.as_bytes()) => {
                (false, false)
            }
            Self::Through(last) => (true, starts_with_any(line, &[last])),
            Self::Prefixed(prefixes) | Self::PrefixedAbove(prefixes, _) => {
                (prefixes.iter().any(|prefix| line.starts_with(prefix.as_bytes())), false)
            }
        }
    }
}

/// The rule for formats with one record on each line, and possibly blank lines and comments between
/// the records.
#[derive(Debug)]
pub struct OneLine {
    /// The format's name, for messages.
    pub name: &'static str,
    /// Returns true if a line is a comment or a header line. It is never called with a blank line.
    pub is_comment: LineTest,
    /// The first byte of the comments that the format allows between records. Such comments are
    /// dropped silently, whereas dropping any other line causes a warning.
    pub comment_marker: Option<u8>,
    /// The prefixes of header lines that declare columns, such as `#CHROM`. Letter case is ignored.
    pub names_prefixes: &'static [&'static str],
    /// See [`LineRule::directive_test`].
    pub is_directive: Option<LineTest>,
}

impl LineRule for OneLine {
    fn name(&self) -> String {
        self.name.into()
    }

    #[inline]
    fn role(&self, line: &[u8], _: &mut RecordState) -> Result<Role, Problem> {
        Ok(match line.trim_ascii_start() {
            [] => Role::Empty,
            _ if (self.is_comment)(line) => Role::Comment,
            _ => Role::Ends,
        })
    }

    fn is_likely_start(&self, _: &[u8], _: &[u8]) -> bool {
        true
    }

    fn line_count(&self) -> Option<u64> {
        Some(1)
    }

    fn names_columns(&self, comment: &[u8]) -> bool {
        starts_with_any(comment, self.names_prefixes)
    }

    fn directive_test(&self) -> Option<LineTest> {
        self.is_directive
    }

    fn is_routine(&self, comment: &[u8]) -> bool {
        comment.trim_ascii_start().first().copied() == self.comment_marker
    }
}

/// The column reader for a format that has no columns. Asking it for any column is an error.
#[derive(Debug)]
struct NoColumns;

impl FieldReader for NoColumns {
    fn select(&mut self, column: &Column, _: &Example<'_>) -> Result<usize, Problem> {
        Err(Problem::NoColumns(column.to_string()))
    }

    fn read(&self, _: &[u8], _: &[usize], _: &mut Values) -> Result<(), Reason> {
        Err("has no columns")
    }

    fn label(&self, column: usize) -> String {
        format!("column {}", column + 1)
    }

    fn stored_kind(&self) -> &'static str {
        "none"
    }
}

/// Returns the lines of `text` that are not blank, without their line ends.
pub fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    text.split(|byte| matches!(byte, b'\n' | b'\r')).filter(|line| !line.trim_ascii().is_empty())
}

/// Returns true if `line` starts with one of `keywords`, ignoring letter case and indentation.
pub fn starts_with_any(line: &[u8], keywords: &[&str]) -> bool {
    keywords.iter().any(|keyword| starts_with_ignoring_case(line.trim_ascii_start(), keyword))
}

/// Replaces `range` of `header` with `text`. A header can take much of the memory, so it is neither
/// copied nor given spare capacity.
pub fn replace_range(header: &mut Vec<u8>, range: Range<usize>, text: &[u8]) {
    header.reserve_exact(text.len().saturating_sub(range.len()));
    header.splice(range, text.iter().copied());
}
