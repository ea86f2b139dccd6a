//! Writes what a run has drawn.
//!
//! `records` decides what each output contains and in what order. `files` gets those bytes safely
//! to their destination.

pub mod files;
pub mod records;
