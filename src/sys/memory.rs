//! How much memory this process can use.

use std::fs;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

/// Assumed on systems that do not say.
const UNKNOWN: u64 = 4 << 30;

/// The least of the system's available memory, the cgroup limits and the process's own limits.
pub fn available() -> u64 {
    let read = |path: &Path| fs::read_to_string(path).ok();
    // A growing buffer reserves up to twice the address space that it uses.
    let own = [Resource::As, Resource::Data].map(|limit| Some(getrlimit(limit).current? / 2));
    own.into_iter().flatten().fold(system_limit(read), u64::min)
}

fn system_limit(read: impl Fn(&Path) -> Option<String>) -> u64 {
    let free = read(Path::new("/proc/meminfo")).and_then(|info| {
        let line = info.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
        Some(line.split_whitespace().next()?.parse::<u64>().ok()? << 10)
    });
    let mut limit = free.unwrap_or(UNKNOWN);
    for line in read(Path::new("/proc/self/cgroup")).unwrap_or_default().lines() {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        // A limit on any enclosing group binds too.
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let text = read(&Path::new(root).join(group).join(file));
            limit = text.and_then(|text| text.trim().parse().ok()).map_or(limit, |n| limit.min(n));
        }
    }
    limit
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit_given(files: &[(&str, &str)]) -> u64 {
        system_limit(|path| {
            files.iter().find(|(name, _)| Path::new(name) == path).map(|(_, text)| text.to_string())
        })
    }

    #[test]
    fn the_tightest_limit_wins() {
        let free = ("/proc/meminfo", "MemTotal: 9000 kB\nMemAvailable:    8000 kB\n");
        assert_eq!(limit_given(&[free]), 8000 << 10);
        let v2 = [
            free,
            ("/proc/self/cgroup", "0::/jobs/mine\n"),
            ("/sys/fs/cgroup/jobs/mine/memory.max", "max\n"),
            ("/sys/fs/cgroup/jobs/memory.max", "5000\n"),
        ];
        assert_eq!(limit_given(&v2), 5000);
        let v1 = [
            free,
            ("/proc/self/cgroup", "4:memory:/box\n3:cpu:/\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "7000\n"),
        ];
        assert_eq!(limit_given(&v1), 7000);
    }
}
