//! The entry point of the `rsample` command, which calls the library's `cli` module.
//!
//! This file also chooses the allocator, and holds two instructions to the linker. They are here,
//! and not in the library, so that they do not affect other programs that use the library.
#![allow(unsafe_code, reason = "both linker items need `unsafe`, but neither has an unsafe block")]

// Link GCC's stack unwinder statically, so that libgcc_s need not be loaded at start-up. Loading it
// takes about a tenth of the time of a run on a small input.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[link(name = "gcc_eh", kind = "static", modifiers = "-bundle")]
unsafe extern "C" {}

// Have the loader call `plug_closed_streams` before Rust's start-up code. That code opens
// `/dev/null` in place of a closed standard input or output, which would hide that it was closed.
//
// SAFETY: The loader calls every function pointer in this section before `main`. This function only
// makes system calls, so it does not need Rust's runtime to be initialised.
#[used]
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static BEFORE_MAIN: extern "C" fn() = rsample::plug_closed_streams;

#[global_allocator]
static ALLOCATOR: rsample::Allocator = rsample::ALLOCATOR;

fn main() -> std::process::ExitCode {
    rsample::main()
}
