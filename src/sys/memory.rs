//! Estimates how much memory this process can use.
//!
//! The default for `--max-memory` is derived from [`available`], and so is the size limit for zstd
//! frames that are decompressed in parallel. The buffers that hold a long header or record ask
//! [`has_room`] before they grow. Both include the limits of Linux control groups (cgroups),
//! because a container often has far less memory than its host reports.

use std::hint::black_box;
use std::ops::RangeInclusive;
use std::path::Path;
use std::{fs, iter};

use rustix::process::{Resource, getrlimit};

use super::allocator::fallibly;

/// The bytes of available memory that are assumed if `/proc/meminfo` does not give a figure.
const ASSUMED_MEMORY: u64 = 4 << 30;

/// The bytes that are assumed to be available in a cgroup that has reached its limit. For a small
/// cgroup, an eighth of its limit is assumed instead, if that is less.
const MIN_CGROUP_ROOM: u64 = 16 << 20;

/// Returns the bytes of memory that this process can expect to use. That is the least of the
/// system's available memory, the room left in the process's cgroups, and half of each `ulimit` on
/// memory.
pub fn available() -> u64 {
    let read = |path: &Path| fs::read_to_string(path).ok();
    // Only half of a `ulimit` counts, because a growing buffer reserves up to twice the address
    // space that it uses.
    let own = [Resource::As, Resource::Data].map(|limit| Some(getrlimit(limit).current? / 2));
    own.into_iter().flatten().fold(system_limit(read), u64::min)
}

/// Returns whether `bytes` more bytes of memory can be used now, with some to spare.
///
/// Callers ask this before an allocation whose size the input decides. A `ulimit` would otherwise
/// end the process without naming the input, and a cgroup's limit would get the process killed.
pub fn has_room(bytes: usize) -> bool {
    /// An allocation of fewer bytes than this is assumed to fit, because checking the available
    /// memory means reading several system files.
    const SMALL: usize = 4 << 20;
    /// The memory that must be left for the rest of the program, including its error message.
    const SPARE: usize = 8 << 20;
    if bytes < SMALL {
        return true;
    }
    let (needed, mut trial) = (bytes.saturating_add(SPARE), Vec::<u8>::new());
    // `black_box` keeps the compiler from removing the unused allocation.
    needed as u64 <= system_limit(|path| fs::read_to_string(path).ok())
        && fallibly(|| black_box(&mut trial).try_reserve_exact(needed)).is_ok()
}

/// Reserves spare capacity in `buffer`, and returns the number of bytes reserved. Tries the largest
/// amount in the range `wanted` first, and halves it while there is not enough memory. Returns
/// `None` if the smallest amount that it tries does not fit.
pub fn extend_capacity(buffer: &mut Vec<u8>, wanted: RangeInclusive<usize>) -> Option<usize> {
    // Never try less than a sixteenth of the largest amount. Otherwise a buffer that keeps growing
    // would use up the last of the memory in ever smaller steps.
    let least = *wanted.start().max(&(wanted.end() / 16));
    let mut steps =
        iter::successors(Some(*wanted.end()), |&step| (step > least).then(|| least.max(step / 2)));
    steps.find(|&step| has_room(step) && fallibly(|| buffer.try_reserve_exact(step)).is_ok())
}

/// Returns the lesser of the system's available memory and the room left in this process's cgroups.
/// `read` returns the contents of a file, and is a parameter so that tests can supply their own
/// files.
fn system_limit(read: impl Fn(&Path) -> Option<String>) -> u64 {
    let free = read(Path::new("/proc/meminfo")).and_then(|info| {
        let line = info.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
        Some(line.split_whitespace().next()?.parse::<u64>().ok()? << 10)
    });
    let mounts = read(Path::new("/proc/self/mountinfo")).unwrap_or_default();
    let groups = read(Path::new("/proc/self/cgroup")).unwrap_or_default();
    // Each line of /proc/self/cgroup has the form `id:controllers:path of the group`.
    let rooms = groups.lines().filter_map(|line| {
        let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else {
            return None;
        };
        let version = [&V2, &V1].into_iter().find(|version| version.is_among(controllers))?;
        let (root, mount) = version.mount(&mounts);
        let group = Path::new(group).strip_prefix(root).unwrap_or(Path::new(""));
        // A cgroup is also bound by the limits of its ancestors, so check each of them as well.
        group
            .ancestors()
            .filter_map(|group| version.room(&Path::new(mount).join(group), &read))
            .min()
    });
    rooms.fold(free.unwrap_or(ASSUMED_MEMORY), u64::min)
}

/// The file names and other names that differ between versions 1 and 2 of cgroups.
struct CgroupVersion {
    /// The name of the memory controller in `/proc/self/cgroup`. Version 2 lists no controllers
    /// there, so its name is the empty string.
    controller: &'static str,
    /// The type of the cgroup file system, as `/proc/self/mountinfo` gives it.
    file_system: &'static str,
    /// The mount point to assume if `/proc/self/mountinfo` does not list one.
    usual_mount: &'static str,
    /// The files that each hold a limit on a group's memory, in bytes.
    limits: &'static [&'static str],
    /// The file that holds the number of bytes that a group is using.
    usage: &'static str,
    /// The entries of `memory.stat` that count cached file data. The kernel frees that cache when
    /// memory is needed, so it counts as available.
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
    /// Returns whether the comma-separated list `controllers` includes this version's memory
    /// controller.
    fn is_among(&self, controllers: &str) -> bool {
        controllers.split(',').any(|name| name == self.controller)
    }

    /// Finds the memory controller's mount in `mounts`, the text of `/proc/self/mountinfo`. Returns
    /// the path of the cgroup at the root of that mount, and the mount point. In version 1, the
    /// memory controller may share its mount with other controllers.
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

    /// Returns how many more bytes the cgroup at `folder` may use, or `None` if it has no limit.
    fn room(&self, folder: &Path, read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
        let number = |file: &&str| read(&folder.join(file))?.trim().parse::<u64>().ok();
        let limit = self.limits.iter().filter_map(number).min()?;
        let statistics = read(&folder.join("memory.stat")).unwrap_or_default();
        let counts = statistics.lines().filter_map(|line| line.split_once(' '));
        let cache = counts
            .filter(|(name, _)| self.cache.contains(name))
            .filter_map(|(_, n)| n.parse::<u64>().ok());
        let used = number(&self.usage).unwrap_or(0).saturating_sub(cache.sum());
        // Never report zero. A cgroup's usage can exceed `memory.high`, which is a soft limit, and
        // a sample needs some memory even when its records are moved to temporary files.
        Some(limit.saturating_sub(used).max(MIN_CGROUP_ROOM.min(limit / 8)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Calls `system_limit` on a simulated system that has only `files`, each given as a path and
    /// its contents.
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
