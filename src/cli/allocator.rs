//! Keeps the system's allocator from holding on to freed memory.

/// glibc gives threads up to eight arenas a core, and each stays as large as it ever was. The
/// service's batches move between its many threads, so every arena grows to hold one. An arena for
/// each core is enough to keep the threads from waiting. `MALLOC_ARENA_MAX` overrides this.
///
/// Call it before any thread is started.
pub fn limit_arenas() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if std::env::var_os("MALLOC_ARENA_MAX").is_none() {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        // SAFETY: mallopt takes two integers, and no other thread is allocating yet.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, cores.try_into().unwrap_or(0)) };
    }
}
