//! Draws the samples of the command.
//!
//! `plan` describes a run, and `designs` carries it out. Most designs run a `filter` on each
//! reading thread, and keep its picks in a `reservoir`. `engines` lists the other ways to draw that
//! `--algorithm` offers, and `partial` holds the file format of `--shard` and `--merge`.

pub mod designs;
pub mod engines;
pub mod filter;
pub mod partial;
pub mod plan;
pub mod reservoir;
