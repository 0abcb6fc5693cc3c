//! The command's allocator, and how it is kept within `--memory-limit`.

/// It keeps freed memory for the next block, where the system's allocator would return it and
/// then pay a page fault for every 4 KiB.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Makes the allocator return freed memory at once and use small pages, so that resident memory
/// follows what the engine counts. It reads its settings only as a process starts, so this starts
/// the command anew in the same process. Should that fail, the command goes on as it is.
#[cfg_attr(not(unix), expect(unused_variables))]
pub fn keep_no_spare_memory(restart: &[std::ffi::OsString]) {
    #[cfg(unix)]
    {
        use std::{env, os::unix::process::CommandExt, process::Command};

        const SETTINGS: [(&str, &str); 2] = [("MIMALLOC_PURGE_DELAY", "0"), ("MIMALLOC_ALLOW_THP", "0")];
        if SETTINGS.iter().all(|(name, _)| env::var_os(name).is_none())
            && let [program, arguments @ ..] = restart
        {
            let _ = Command::new(program).args(arguments).envs(SETTINGS).exec();
        }
    }
}
