//! The `certalog` command.

// Tables come and go by the megabyte, and this allocator reuses their pages instead of faulting in new ones.
// With the feature `python`, the library sets it.
#[cfg(not(feature = "python"))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    certalog::cli::main()
}
