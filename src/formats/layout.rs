//! Everything that must be known to read one input. Detection works it out, and reading follows it.

use std::sync::Arc;

use super::catalog::Format;
use crate::columns::{Columns, Header};
use crate::framing::Dialect;

#[derive(Clone, Debug)]
pub struct Layout {
    pub dialect: Dialect,
    pub header: Option<Arc<Header>>,
    pub columns: Columns,
    /// The format, if it is a fixed one, and the columns that all its inputs must have.
    pub format: Option<&'static Format>,
    pub shape: String,
}

impl Layout {
    /// A layout with no header and no columns.
    pub fn plain(dialect: Dialect) -> Self {
        Self {
            dialect,
            header: None,
            columns: Columns::default(),
            format: None,
            shape: String::new(),
        }
    }

    /// Empty if there is no header.
    pub fn header_bytes(&self) -> &[u8] {
        self.header.as_ref().map_or(&[], |header| &header.block)
    }
}
