//! The `certalog` command.

// Tables come and go by the megabyte, and this allocator reuses their pages instead of faulting in new ones.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    certalog::cli::main()
}
