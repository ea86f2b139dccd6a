//! The file names of `--folds`, which are made from the pattern that is given to `-o`.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use regex::bytes::Regex;

/// A file name with at least one `{}`, which stands for the number of a fold.
pub struct FoldNames<'a> {
    pattern: &'a [u8],
    placeholder: Regex,
}

impl<'a> FoldNames<'a> {
    /// Returns `None` if `pattern` has no placeholder, since all folds would then have one name.
    pub fn new(pattern: &'a Path) -> Option<Self> {
        let pattern = pattern.as_os_str().as_bytes();
        let placeholder = Regex::new(r"\{\}").expect("the regex is valid");
        placeholder.is_match(pattern).then_some(Self { pattern, placeholder })
    }

    pub fn path(&self, fold: u64) -> PathBuf {
        let name = self.placeholder.replace_all(self.pattern, fold.to_string().as_bytes());
        OsString::from_vec(name.into_owned()).into()
    }
}
