//! The `abr-sim` command.

fn main() -> std::process::ExitCode {
    abr_sim::cli::main()
}
