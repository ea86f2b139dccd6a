//! Access to the operating system and the processor, beyond what the standard library offers.
//!
//! This is the lowest layer of the crate. It covers inherited file descriptors, signals, memory
//! limits and threads, and knows nothing about records or sampling.

pub mod allocator;
pub mod descriptors;
pub mod file_id;
pub mod hints;
#[cfg(target_os = "macos")]
pub mod macos_acl;
pub mod memory;
pub mod meter;
pub mod sequencer;
pub mod signals;
pub mod threads;
