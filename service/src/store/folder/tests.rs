use super::*;
use crate::fault::Reason;

fn put(folder: &Folder, name: &str, content: &str) -> Result<Entry> {
    let stage = folder.stage().unwrap();
    let index = stage.path().join("index.xpa");
    fs::write(&index, content).unwrap();
    folder.commit(name, &index, Shape::default())
}

fn content(folder: &Folder, name: &str) -> Option<String> {
    Some(fs::read_to_string(folder.path(&digest(name), folder.get(name, 0).ok()?.revision, INDEX)).unwrap())
}

fn file_count(folder: &Folder) -> usize {
    fs::read_dir(&folder.documents).unwrap().chain(fs::read_dir(&folder.staging).unwrap()).count()
}

/// Fails each file operation of `write` in turn, and returns how many there are.
fn fail_each_operation(write: impl Fn(&Folder) -> Result<()>, written: Option<&str>) -> u32 {
    for operations in 0..20 {
        let root = TempDir::new().unwrap();
        let folder = Folder::open(root.path()).unwrap();
        put(&folder, "a", "old").unwrap();
        *folder.fuse.lock() = Some(operations);
        let outcome = write(&folder);
        let expected = if outcome.is_ok() { written } else { Some("old") };
        assert_eq!(content(&folder, "a").as_deref(), expected);
        assert_eq!(file_count(&folder), if expected.is_some() { 2 } else { 1 });
        drop(folder);
        assert_eq!(content(&Folder::open(root.path()).unwrap(), "a").as_deref(), expected);
        match outcome {
            Ok(()) => return operations,
            Err(fault) => assert_eq!(fault.reason, Reason::STORAGE_FULL),
        }
    }
    panic!("the write never succeeded");
}

#[test]
fn a_failed_put_changes_nothing() {
    // A write, two renames, and a sync after each.
    assert_eq!(fail_each_operation(|folder| put(folder, "a", "new").map(drop), Some("new")), 6);
}

#[test]
fn a_failed_delete_changes_nothing() {
    assert_eq!(fail_each_operation(|folder| folder.delete("a", 0), None), 2);
}

#[test]
fn every_state_that_a_crash_can_leave_is_recovered() {
    // The files beside revision 1, the revision that is current after a restart, and the next one.
    type Case = (&'static [(u64, &'static str)], Option<u64>, u64);
    let cases: [Case; 4] = [
        (&[(2, INDEX)], Some(1), 2),
        (&[(2, INDEX), (2, ENTRY)], Some(2), 3),
        (&[(2, INDEX), (2, DELETED)], None, 3),
        (&[(2, DELETED), (3, INDEX), (3, ENTRY)], Some(3), 4),
    ];
    for (files, current, next) in cases {
        let root = TempDir::new().unwrap();
        let folder = Folder::open(root.path()).unwrap();
        put(&folder, "a", "old").unwrap();
        fs::write(folder.stage().unwrap().keep().join("index.xpa"), "partial").unwrap();
        for &(revision, suffix) in files {
            let entry = Entry { name: "a".into(), revision, shape: Shape::default() };
            fs::write(folder.path(&digest("a"), revision, suffix), entry.encode("")).unwrap();
        }
        drop(folder);
        let folder = Folder::open(root.path()).unwrap();
        assert_eq!(folder.get("a", 0).ok().map(|entry| entry.revision), current);
        assert_eq!(file_count(&folder), if current.is_some() { 2 } else { 1 });
        assert_eq!(put(&folder, "a", "new").unwrap().revision, next);
        assert_eq!(file_count(&folder), 2);
    }
}

#[test]
fn racing_puts_get_distinct_revisions() {
    let folder = Folder::temporary().unwrap();
    let mut puts: Vec<(u64, String)> = std::thread::scope(|scope| {
        let race = |n: u32| (put(&folder, "a", &n.to_string()).unwrap().revision, n.to_string());
        let threads: Vec<_> = (0..16).map(|n| scope.spawn(move || race(n))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    puts.sort();
    assert!(puts.iter().map(|(revision, _)| *revision).eq(1..=16));
    assert_eq!(content(&folder, "a").unwrap(), puts[15].1);
}

#[test]
fn a_folder_in_use_or_of_another_format_is_refused() {
    let root = TempDir::new().unwrap();
    let refusal = || Folder::open(root.path()).err().unwrap().to_string();
    let folder = Folder::open(root.path()).unwrap();
    assert!(refusal().contains("another server"));
    drop(folder);
    fs::write(root.path().join("format"), "xpaccel data 2\n").unwrap();
    assert!(refusal().contains("upgrade"));
}
