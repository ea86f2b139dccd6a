//! The parts that define a format with a fixed layout, such as FASTQ or VCF.
//!
//! Each such format has a [`Syntax`] in the catalog. `detect` uses it to recognise the format and
//! to find the header and the columns, and the `Annotator` uses it to add fields.

use std::collections::HashSet;

use super::added::FieldSyntax;
use super::catalog::Format;
use super::layout::replace_range;
use super::text::lines;
use crate::read::columns::{Example, FieldReader, Header};
use crate::read::framing::LineRule;
use crate::read::syntax::{Problem, starts_with_ignoring_case};

/// The rules and functions that implement one format.
#[derive(Debug)]
pub struct Syntax {
    /// Rates how much the first bytes of an input look like this format.
    pub resemblance: fn(&[u8]) -> Resemblance,
    /// The rule that groups lines into records.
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

/// Whether an output's records are in the order that the input's header describes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sortedness {
    AsInput,
    /// The input's order is lost: the records are in the random order in which they were sampled,
    /// or come from several inputs, one after another.
    Unsorted,
}

impl Sortedness {
    /// Returns the header to write for an output. If `self` is `Unsorted`, any claim in `header`
    /// that the records are sorted, such as `SO:coordinate` in SAM, is removed.
    pub fn correct(self, format: Option<&Format>, mut header: Vec<u8>) -> Vec<u8> {
        if let (Self::Unsorted, Some(sorting)) = (self, format.and_then(Format::sorting)) {
            (sorting.mark_unsorted)(&mut header);
        }
        header
    }
}

impl Syntax {
    /// Adds to `header` the header lines in `found`, which stood among the records. A line is left
    /// out if it is one of the `fixed_lines`, or if the header has it already, apart from spacing.
    /// The lines go at the end, or above a last line that names the columns, such as `#CHROM`.
    pub fn extend_header(&self, header: &mut Vec<u8>, found: &[u8], terminator: u8) {
        let words = |line: &[u8]| {
            let words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
            words.collect::<Vec<_>>().join(&b' ')
        };
        let is_fixed = |line: &[u8]| {
            self.fixed_lines
                .iter()
                .any(|start| line.trim_ascii_start().starts_with(start.as_bytes()))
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

/// How strongly the start of an input looks like a format, from the weakest evidence to the
/// strongest.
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
            Self::Through(last) => (true, starts_with_ignoring_case(line.trim_ascii_start(), last)),
            Self::Prefixed(prefixes) | Self::PrefixedAbove(prefixes, _) => {
                (prefixes.iter().any(|prefix| line.starts_with(prefix.as_bytes())), false)
            }
        }
    }
}
