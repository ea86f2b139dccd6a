//! Tests that a replaced file keeps its permissions and extended attributes, and that a file which
//! cannot be renamed over is still written.
//!
//! The tests that act as another user or mount a file need root, so they are marked as ignored.
//! `.ci/run` runs them. To run them yourself, use `cargo test --test access -- --ignored` as root.
#![cfg(target_os = "linux")]
#![cfg(feature = "cli")]

mod support;

use std::env;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use predicates::str::contains;
use rustix::fs::{XattrFlags, getxattr, setxattr};
use rustix::io::Errno;
use support::Sandbox;

/// The extended attribute in which Linux stores a file's access control list (ACL).
const ACCESS_ACL: &str = "system.posix_acl_access";
/// The extended attribute of a folder that holds the ACL for files that are created in it.
const DEFAULT_ACL: &str = "system.posix_acl_default";

/// The start of a command that runs the sandbox's copy of `rsample` as user and group 65534, which
/// is `nobody`.
const AS_NOBODY: &str = "setpriv --reuid 65534 --regid 65534 --clear-groups ./bin";

/// Returns an ACL that lets the owner and the user `nobody` read and write, and gives the file's
/// group and all other users nothing. The ACL is in the binary form that Linux stores.
fn acl_shared_with_nobody() -> Vec<u8> {
    const VERSION: u32 = 2;
    const READ_WRITE: u16 = 0o6;
    const NO_ID: u32 = u32::MAX;
    // Each entry is a tag, permission bits and an id. The comments show what `getfacl` prints.
    let entries: [(u16, u16, u32); 5] = [
        (0x01, READ_WRITE, NO_ID), // user::rw-
        (0x02, READ_WRITE, 65534), // user:nobody:rw-
        (0x04, 0, NO_ID),          // group::---
        (0x10, READ_WRITE, NO_ID), // mask::rw-
        (0x20, 0, NO_ID),          // other::---
    ];
    let mut acl = VERSION.to_le_bytes().to_vec();
    for (tag, permissions, id) in entries {
        acl.extend(tag.to_le_bytes());
        acl.extend(permissions.to_le_bytes());
        acl.extend(id.to_le_bytes());
    }
    acl
}

/// Creates a sandbox that holds `file`, and sets extended attributes on `target` within it. Each
/// attribute is given as a name and a value.
///
/// The system's temporary folder may be a tmpfs, which has no user attributes before Linux 6.6. In
/// that case the sandbox is created in Cargo's target folder instead.
fn sandbox_with_attributes(file: &str, target: &str, attributes: &[(&str, &[u8])]) -> Sandbox {
    let create_under = |parent: &Path| {
        let sandbox = Sandbox::under(parent, &[(file, "1\n")]);
        for &(name, value) in attributes {
            setxattr(sandbox.path(target), name, value, XattrFlags::empty())?;
        }
        Ok::<_, Errno>(sandbox)
    };
    create_under(&env::temp_dir())
        .or_else(|_| create_under(env!("CARGO_TARGET_TMPDIR").as_ref()))
        .expect("this test needs TMPDIR to be on a file system with ACLs and extended attributes")
}

/// Returns the value of the extended attribute `name`, or `None` if the file has no such attribute.
fn attribute(path: &Path, name: &str) -> Option<Vec<u8>> {
    let mut value = [0; 1024];
    match getxattr(path, name, &mut value[..]) {
        Err(Errno::NODATA) => None,
        length => Some(value[..length.unwrap()].to_vec()),
    }
}

/// Returns a file's permission bits, and its ACL if it has one.
fn mode_and_acl(path: &Path) -> (u32, Option<Vec<u8>>) {
    (path.metadata().unwrap().mode() & 0o7777, attribute(path, ACCESS_ACL))
}

/// Creates a sandbox that every user can write to. It holds `bin`, a copy of `rsample` that every
/// user can run, and `ten`, a file of ten lines. Panics unless the test is running as root.
fn sandbox_for_root() -> Sandbox {
    assert!(rustix::process::geteuid().is_root(), "this test must be run as root");
    let sandbox = Sandbox::with(&[]);
    sandbox.shell(
        "chmod 1777 .; cp \"$(command -v rsample)\" bin; chmod 755 bin; seq 10 > ten; chmod 644 ten",
    );
    sandbox
}

#[test]
fn a_replaced_file_keeps_its_acl_and_other_attributes() {
    let acl = acl_shared_with_nobody();
    let sandbox = sandbox_with_attributes("a", "a", &[("user.origin", b"lab"), (ACCESS_ACL, &acl)]);
    let file = sandbox.path("a");
    let old_inode = file.metadata().unwrap().ino();
    sandbox.shell("rsample a -o a");
    assert_ne!(file.metadata().unwrap().ino(), old_inode, "the file was not replaced");
    assert_eq!(mode_and_acl(&file), (0o660, Some(acl)));
    assert_eq!(attribute(&file, "user.origin"), Some(b"lab".to_vec()));
}

#[test]
fn a_default_acl_applies_to_new_files_and_not_to_replaced_ones() {
    let acl = acl_shared_with_nobody();
    let sandbox = sandbox_with_attributes("old", ".", &[(DEFAULT_ACL, &acl)]);
    sandbox.shell("umask 022; chmod 640 old; touch model; rsample old -o new; rsample old -o old");
    let [model, new, old] = ["model", "new", "old"].map(|name| mode_and_acl(&sandbox.path(name)));
    assert_eq!(model, (0o660, Some(acl)));
    assert_eq!(new, model);
    assert_eq!(old, (0o640, None));
}

#[test]
fn a_hard_link_keeps_the_old_contents() {
    let script = "ln a b; echo new | rsample -o a; cat a b";
    Sandbox::with(&[("a", "old\n")]).shell(script).stdout("new\nold\n");
}

#[test]
#[ignore = "needs root and setpriv, to run as another user"]
fn if_the_group_cannot_be_kept_the_new_group_gains_no_permissions() {
    let sandbox = sandbox_for_root();
    sandbox.allow_tools("setpriv");
    let script =
        format!("echo > a; chown 65534:0 a; chmod 2664 a; {AS_NOBODY} ten -o a; stat -c '%a %g' a");
    sandbox.shell(&script).stdout("644 65534\n");
}

#[test]
#[ignore = "needs unshare, and permission to make a user namespace"]
fn an_acl_loses_the_users_that_a_user_namespace_cannot_name() {
    let mut acl = acl_shared_with_nobody();
    let sandbox = sandbox_with_attributes("a", "a", &[(ACCESS_ACL, &acl)]);
    sandbox.allow_tools("unshare");
    sandbox.shell("echo new | unshare --map-root-user rsample -o a; cat a").stdout("new\n");
    // The entry for `nobody` is the second one.
    acl.drain(12..20);
    assert_eq!(mode_and_acl(&sandbox.path("a")), (0o660, Some(acl)));
}

/// Tests an output file that cannot be replaced by renaming a temporary file over it. `rsample`
/// must copy the new contents into that file instead. If the file is also an input, `rsample` must
/// fail with a message that contains `cause`, and change no file.
///
/// `run` is the command that starts `rsample`, and `name` is the path that `rsample` is given.
/// `file` is the same file as the test sees it, which differs from `name` only for a bind mount.
fn assert_copied_over_unless_it_is_an_input(
    sandbox: &Sandbox,
    run: &str,
    name: &str,
    file: &str,
    cause: &str,
) {
    let reset = format!("seq 100 > {file}; chmod 666 {file}; rm -f mine");
    sandbox.shell(&format!("{reset}; {run} -k 3 -o mine --rest {name} ten"));
    sandbox.shell(&format!("sort -n mine {file} | cmp - ten"));
    let script = format!("{reset}; {run} -k 3 -o mine --rest {name} {name}");
    sandbox.attempt(&script).code(1).stderr(contains(cause));
    assert_eq!((sandbox.read(file).lines().count(), sandbox.path("mine").exists()), (100, false));
}

#[test]
#[ignore = "needs root and setpriv, to run as another user"]
fn a_file_in_a_sticky_or_read_only_folder_is_copied_over_unless_it_is_an_input() {
    let sandbox = sandbox_for_root();
    sandbox.allow_tools("setpriv");
    sandbox.shell("mkdir -m 755 closed");
    for (file, cause) in [("theirs", "sticky folder"), ("closed/open", "folder is read-only")] {
        assert_copied_over_unless_it_is_an_input(&sandbox, AS_NOBODY, file, file, cause);
    }
}

#[test]
#[ignore = "needs root, unshare and mount, to make a bind mount"]
fn a_mount_point_is_copied_over_unless_it_is_an_input() {
    let sandbox = sandbox_for_root();
    sandbox.allow_tools("unshare mount");
    sandbox.shell("touch point");
    let run = "unshare -m bash -c 'mount --bind mounted point && exec ./bin \"$@\"' -";
    assert_copied_over_unless_it_is_an_input(&sandbox, run, "point", "mounted", "mount point");
}

#[test]
#[ignore = "needs root and ntfs-3g, to mount a file system that ignores case"]
fn two_outputs_cannot_differ_only_in_case_if_the_file_system_ignores_it() {
    let sandbox = sandbox_for_root();
    sandbox.allow_tools("unshare umount mkntfs lowntfs-3g");
    sandbox
        .shell("dd if=/dev/zero of=image bs=1M count=4; mkntfs --force --quick image; mkdir disk");
    let on_disk = |command: &str| {
        let mount = "lowntfs-3g -o ignore_case image disk; trap \"umount disk\" EXIT";
        sandbox.attempt(&format!("unshare -m bash -ec '{mount}; (cd disk; {command})'"))
    };
    on_disk("mkdir folder; rsample -k 4 -o é --rest è ../ten").success();
    for (sample, rest) in [("new", "NEW"), ("ü", "Ü"), ("folder/a", "FOLDER/a"), ("é", "É")] {
        let result = on_disk(&format!("rsample -k 1 -o {sample} --rest {rest} ../ten"));
        result.code(2).stderr(contains("a file of its own"));
    }
    on_disk("ls -A . folder; wc -l < é").success().stdout(".:\nfolder\nè\né\n\nfolder:\n4\n");
}

#[test]
fn an_input_is_replaced_last() {
    // rsample opens its outputs before it reads the FIFO `f`. The FIFO's writer then creates a
    // folder called `other`, so the rename onto `other` fails, and the input `mine` must still be
    // intact.
    let script = "mkfifo f; { mkdir other; } > f & rsample -k 1 -o mine --rest other mine f";
    let sandbox = Sandbox::with(&[("mine", "1\n2\n")]);
    sandbox.attempt(script).code(1).stderr(contains("cannot write other"));
    assert_eq!((sandbox.read("mine"), sandbox.names().len()), ("1\n2\n".into(), 3));
}
