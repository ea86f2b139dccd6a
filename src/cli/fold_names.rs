//! The file names of `--folds`, which are made from the pattern that is given to `-o`.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use regex::bytes::{Captures, Regex};

/// A file name with placeholders for the number of a fold. `{}` stands for the plain number, and
/// `{:05}` for the number padded with zeros to five digits.
pub struct FoldNames<'a> {
    pattern: &'a [u8],
    placeholder: Regex,
}

impl<'a> FoldNames<'a> {
    /// Returns `None` if `pattern` has no placeholder, since all folds would then have one name.
    pub fn new(pattern: &'a Path) -> Option<Self> {
        let pattern = pattern.as_os_str().as_bytes();
        // `{}` is tried first. If the name contains it, anything like `{:05}` in the same name is
        // left as literal text. Existing commands rely on that.
        let forms = [r"\{\}", r"\{:0([0-9]{1,2})d?\}"];
        let mut placeholders = forms.into_iter().map(|form| Regex::new(form).expect("it is valid"));
        let placeholder = placeholders.find(|placeholder| placeholder.is_match(pattern))?;
        Some(Self { pattern, placeholder })
    }

    pub fn path(&self, fold: u64) -> PathBuf {
        let name = self.placeholder.replace_all(self.pattern, |found: &Captures<'_>| {
            let width = found.get(1).and_then(|digits| str::from_utf8(digits.as_bytes()).ok());
            let width: usize = width.and_then(|digits| digits.parse().ok()).unwrap_or(0);
            format!("{fold:0width$}")
        });
        OsString::from_vec(name.into_owned()).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn placeholders_become_the_number_of_the_fold() {
        let name = |pattern: &str| FoldNames::new(pattern.as_ref()).map(|names| names.path(12));
        for (pattern, expected) in [
            ("{}/fold-{}.csv", "12/fold-12.csv"),
            ("shard-{:05}.jsonl", "shard-00012.jsonl"),
            ("{:03d}-{:01}", "012-12"),
            ("{}-{:05}", "12-{:05}"),
        ] {
            assert_eq!(name(pattern), Some(expected.into()));
        }
        assert!(["fold", "{:5}", "{:0}", "{:0100}"].iter().all(|pattern| name(pattern).is_none()));
    }
}
