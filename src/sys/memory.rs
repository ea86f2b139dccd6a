//! How much memory this process can use.

use std::fs;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

/// Assumed on systems that do not say.
const ASSUMED_MEMORY: u64 = 4 << 30;

const MIN_CGROUP_ROOM: u64 = 16 << 20;

/// The least of the system's available memory, the room in its cgroups and the process's own limits.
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
    let mounts = read(Path::new("/proc/self/mountinfo")).unwrap_or_default();
    let groups = read(Path::new("/proc/self/cgroup")).unwrap_or_default();
    let rooms = groups.lines().filter_map(|line| {
        let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else {
            return None;
        };
        let version = [&V2, &V1].into_iter().find(|version| version.is_among(controllers))?;
        let (root, mount) = version.mount(&mounts);
        let group = Path::new(group).strip_prefix(root).unwrap_or(Path::new(""));
        // A limit on any enclosing group binds too.
        group
            .ancestors()
            .filter_map(|group| version.room(&Path::new(mount).join(group), &read))
            .min()
    });
    rooms.fold(free.unwrap_or(ASSUMED_MEMORY), u64::min)
}

/// What one version of cgroups calls things.
struct CgroupVersion {
    /// As listed for the process, which in version 2 is not at all.
    controller: &'static str,
    file_system: &'static str,
    usual_mount: &'static str,
    limits: &'static [&'static str],
    usage: &'static str,
    /// The lines of `memory.stat` that count cached files, which give way when memory is needed.
    cache: [&'static str; 2],
}

const V1: CgroupVersion = CgroupVersion {
    controller: "memory",
    file_system: "cgroup",
    usual_mount: "/sys/fs/cgroup/memory",
    limits: &["memory.limit_in_bytes"],
    usage: "memory.usage_in_bytes",
    cache: ["total_active_file", "total_inactive_file"],
};

const V2: CgroupVersion = CgroupVersion {
    controller: "",
    file_system: "cgroup2",
    usual_mount: "/sys/fs/cgroup",
    limits: &["memory.max", "memory.high"],
    usage: "memory.current",
    cache: ["active_file", "inactive_file"],
};

impl CgroupVersion {
    fn is_among(&self, controllers: &str) -> bool {
        controllers.split(',').any(|name| name == self.controller)
    }

    /// The group that is mounted, and where. In version 1, controllers may share a mount.
    fn mount<'a>(&self, mounts: &'a str) -> (&'a str, &'a str) {
        let found = mounts.lines().find_map(|line| {
            let (place, kind) = line.split_once(" - ")?;
            let [_, _, _, root, mount, ..] = place.split(' ').collect::<Vec<_>>()[..] else {
                return None;
            };
            let [file_system, _, options] = kind.split(' ').collect::<Vec<_>>()[..] else {
                return None;
            };
            let has_memory = self.controller.is_empty() || self.is_among(options);
            (file_system == self.file_system && has_memory).then_some((root, mount))
        });
        found.unwrap_or(("/", self.usual_mount))
    }

    /// How much more the group in `folder` may use, if it has a limit.
    fn room(&self, folder: &Path, read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
        let number = |file: &&str| read(&folder.join(file))?.trim().parse::<u64>().ok();
        let limit = self.limits.iter().filter_map(number).min()?;
        let statistics = read(&folder.join("memory.stat")).unwrap_or_default();
        let counts = statistics.lines().filter_map(|line| line.split_once(' '));
        let cache = counts
            .filter(|(name, _)| self.cache.contains(name))
            .filter_map(|(_, n)| n.parse::<u64>().ok());
        let used = number(&self.usage).unwrap_or(0).saturating_sub(cache.sum());
        // A group can be over memory.high, and a sample needs some room even to spill.
        Some(limit.saturating_sub(used).max(MIN_CGROUP_ROOM.min(limit / 8)))
    }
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

    #[test]
    fn memory_that_a_cgroup_uses_is_not_available_unless_it_is_file_cache() {
        let v2 = |current| {
            limit_given(&[
                ("/proc/self/cgroup", "0::/job\n"),
                ("/sys/fs/cgroup/job/memory.max", "9000\n"),
                ("/sys/fs/cgroup/job/memory.high", "8000\n"),
                ("/sys/fs/cgroup/job/memory.current", current),
                ("/sys/fs/cgroup/job/memory.stat", "anon 5\nactive_file 300\ninactive_file 700\n"),
            ])
        };
        assert_eq!([v2("4000\n"), v2("9900\n")], [5000, 1000]);
    }

    #[test]
    fn a_cgroup_v1_memory_controller_is_found_on_a_shared_mount() {
        let files = [
            ("/proc/self/cgroup", "4:cpu,memory:/docker/box/job\n"),
            (
                "/proc/self/mountinfo",
                "8 7 0:5 / /cg/pids rw - cgroup cgroup rw,pids\n\
                 9 7 0:6 /docker/box /cg/cpu,memory rw shared:2 - cgroup cgroup rw,cpu,memory\n",
            ),
            ("/cg/cpu,memory/job/memory.limit_in_bytes", "7000\n"),
            ("/cg/cpu,memory/job/memory.usage_in_bytes", "3000\n"),
        ];
        assert_eq!(limit_given(&files), 4000);
    }
}
