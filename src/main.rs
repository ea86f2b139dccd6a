//! The `rsample` command.

fn main() -> std::process::ExitCode {
    rsample::main()
}
