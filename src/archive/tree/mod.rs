//! From the paths that a user names to the files to work on, missing ones included.

mod index;
mod list_file;
mod store;
mod walk;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use index::Index;
use store::Store;
use walk::{Exclusions, Sighting};

use super::hash::hash;
use super::medium::is_absent;
use super::names;
use super::report::{FileReport, Status, Summary};
use super::run::{Purpose, Run};
use crate::Result;

/// A folder that was named, or the folder of a file that was.
pub(super) struct Root {
    folder: PathBuf,
    /// Where the sidecars are: the folder itself, or its mirror in a store.
    sidecars: PathBuf,
    pub(super) is_tree: bool,
    /// Tells one root from another, from run to run.
    pub(super) key: u64,
}

/// What lay at a path when its folder was read.
#[derive(Clone)]
pub(super) enum Found {
    Nothing,
    File,
    /// A link or a special file, in words.
    Other(&'static str),
    /// The path needs no work but a report.
    Trouble(Status, String),
}

/// What the index should say of a file from now on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Membership {
    Remembered,
    Forgotten,
}

pub(super) struct Entry {
    pub(super) root: Arc<Root>,
    pub(super) relative: PathBuf,
    pub(super) path: PathBuf,
    pub(super) found: Found,
    /// A sidecar or an index says that a protected file belongs here.
    pub(super) was_protected: bool,
    pub(super) membership: OnceLock<Membership>,
}

impl Entry {
    pub(super) fn sidecar(&self) -> PathBuf {
        names::sidecar(&self.root.sidecars.join(&self.relative))
    }
}

pub(super) struct Listing {
    pub(super) entries: Vec<Entry>,
    indexes: Vec<(Arc<Root>, Index)>,
}

impl Listing {
    pub(super) fn of(run: &Run<'_>, paths: &[&Path]) -> Result<Self> {
        let exclusions = Exclusions::new(&run.options.exclude)?;
        let store = run.options.store.as_deref().map(|folder| Store::open(run, folder));
        let mut lister = Lister {
            run,
            exclusions,
            folders: HashMap::new(),
            store: store.transpose()?,
            listing: Self { entries: Vec::new(), indexes: Vec::new() },
        };
        for path in paths {
            lister.add(path)?;
        }
        let mut listing = lister.listing;
        if paths.len() > 1 {
            // A shell's `*` names each file twice: once itself, and once by its sidecar.
            let mut seen = HashSet::new();
            listing.entries.retain(|entry| seen.insert(entry.path.clone()));
        }
        Ok(listing)
    }

    /// Writes the entries' memberships to the indexes, and heals those that are damaged.
    pub(super) fn update_indexes(&self, run: &Run<'_>, summary: &mut Summary) {
        for (root, index) in &self.indexes {
            let entries = self.entries.iter().filter(|entry| Arc::ptr_eq(&entry.root, root));
            let report = |status| FileReport::new(&index.path, status, 0);
            match index.update(run, entries) {
                // An index further up may be somebody else's.
                Err(cause) if index.own_relative().is_none() => run.observer.notice(&cause),
                Err(cause) => run.tell(summary, &report(Status::Error).saying(cause)),
                Ok(true) if run.purpose == Purpose::Repair => {
                    run.tell(summary, &report(Status::Repaired).saying("the index was healed"));
                }
                Ok(_) => {}
            }
        }
    }
}

/// A folder, and the files that the indexes list under it, once those have been read.
type NamedFolder = (Arc<Root>, Option<HashSet<PathBuf>>);

struct Lister<'a> {
    run: &'a Run<'a>,
    exclusions: Exclusions,
    /// The folders of the files named so far, by their own path and that of their sidecars.
    folders: HashMap<(PathBuf, PathBuf), NamedFolder>,
    store: Option<Store<'a>>,
    listing: Listing,
}

impl Lister<'_> {
    fn add(&mut self, path: &Path) -> Result<()> {
        let owner = walk::owner_of(path, &self.run.codes).filter(|_| !path.is_dir());
        let path = owner.as_deref().unwrap_or(path);
        // A sidecar beside a link would be an orphan to every walk, since walks follow no link.
        let target = (path.is_symlink() && path.is_file()).then(|| resolve(path));
        let path = target.as_deref().unwrap_or(path);
        let found = match path.metadata() {
            Ok(metadata) if metadata.is_dir() => return self.add_tree(path),
            Ok(_) if names::is_bookkeeping(path) => Found::Other("one of hdecc's own files"),
            Ok(metadata) => walk::classify(metadata.file_type()),
            Err(error) if is_absent(&error) => Found::Nothing,
            // Opening it will give the same error, in the file's own report.
            Err(_) => Found::File,
        };
        let Some(name) = path.file_name().map(PathBuf::from) else { return self.add_tree(path) };
        let exists = !matches!(found, Found::Nothing);
        let sidecars = match &mut self.store {
            Some(store) => store.mirror_of(path, exists)?,
            None => path.to_owned(),
        };
        let parent = |path: &Path| path.parent().unwrap_or(Path::new("")).to_owned();
        let new_root = || (root(parent(path), parent(&sidecars), false), None);
        let (root, listed) =
            self.folders.entry((parent(path), parent(&sidecars))).or_insert_with(new_root);
        let needs_indexes =
            self.store.is_none() && (!exists || self.run.purpose == Purpose::Protect);
        if needs_indexes && listed.is_none() {
            let indexes = Index::at_and_above(&root.folder);
            *listed = Some(indexes.iter().flat_map(Index::relatives).collect());
            self.listing.indexes.extend(indexes.into_iter().map(|index| (root.clone(), index)));
        }
        let was_protected = names::sidecar(&sidecars).symlink_metadata().is_ok()
            || listed.as_ref().is_some_and(|listed| listed.contains(&name));
        let root = root.clone();
        if !exists && !was_protected {
            // It may have been a folder.
            return self.add_tree(path);
        }
        self.take(&root, vec![Sighting { relative: name, found, was_protected }]);
        Ok(())
    }

    fn add_tree(&mut self, folder: &Path) -> Result<()> {
        let exists = folder.is_dir();
        let sidecars = match &mut self.store {
            Some(store) => store.mirror_of(folder, exists)?,
            None => folder.to_owned(),
        };
        let root = root(folder.to_owned(), sidecars, true);
        let walk = |folder: &Path, skip| walk::walk(self.run, folder, &self.exclusions, skip);
        let store = self.store.as_ref().and_then(|store| store.place_within(folder));
        let mut seen = walk(folder, store);
        let mut sightings = seen.files;
        if self.store.is_some() {
            let mut mirrored = walk(&root.sidecars, None);
            sightings.append(&mut mirrored.protected);
            sightings.extend(
                mirrored.files.into_iter().filter(|file| matches!(file.found, Found::Trouble(..))),
            );
        } else {
            sightings.append(&mut seen.protected);
            self.read_indexes(&root, &seen.index_folders, &mut sightings);
        }
        let is_unknown = |sighting: &Sighting| {
            !sighting.was_protected && matches!(sighting.found, Found::Other(_))
        };
        if sightings.iter().all(is_unknown) {
            let (status, cause) = match self.run.purpose {
                _ if !exists => (Status::Error, "there is no such file or folder"),
                Purpose::Protect => (Status::Skipped, "the folder holds no file to protect"),
                _ => (
                    Status::Missing,
                    "the folder holds no file to check: is its file system mounted?",
                ),
            };
            let (found, relative) = (Found::Trouble(status, cause.into()), PathBuf::new());
            sightings.push(Sighting { relative, found, was_protected: false });
        }
        self.take(&root, sightings);
        Ok(())
    }

    /// Sidecars vanish with their folder, so only an index can tell that the folder is missing.
    fn read_indexes(
        &mut self,
        root: &Arc<Root>,
        folders: &[PathBuf],
        sightings: &mut Vec<Sighting>,
    ) {
        let mut indexes = Index::at_and_above(&root.folder);
        let nested = folders.iter().filter(|folder| !folder.as_os_str().is_empty());
        indexes.extend(nested.map(|folder| Index::within(&root.folder, folder)));
        indexes[0].takes_new_files = true;
        for index in indexes {
            let listed = index.relatives().filter(|relative| !relative.as_os_str().is_empty());
            sightings.extend(listed.map(Sighting::protected));
            let rebuilds = self.run.purpose == Purpose::Protect && self.run.options.forget;
            let flaw = index.flaw().filter(|(status, _)| match status {
                Status::Repairable => self.run.purpose == Purpose::Scrub,
                _ => !rebuilds,
            });
            if let (Some((status, cause)), Some(relative)) = (flaw, index.own_relative()) {
                sightings.push(Sighting {
                    relative,
                    found: Found::Trouble(status, cause),
                    was_protected: false,
                });
            }
            self.listing.indexes.push((root.clone(), index));
        }
    }

    /// Merges the sightings of each path, and keeps those that this run is to deal with.
    fn take(&mut self, root: &Arc<Root>, mut sightings: Vec<Sighting>) {
        sightings.sort_unstable_by(|one, other| {
            one.relative.as_os_str().cmp(other.relative.as_os_str())
        });
        sightings.dedup_by(|later, kept| {
            let is_same = later.relative.as_os_str() == kept.relative.as_os_str();
            if is_same {
                kept.was_protected |= later.was_protected;
                if matches!(kept.found, Found::Nothing) {
                    kept.found = later.found.clone();
                }
            }
            is_same
        });
        for Sighting { relative, found, was_protected } in sightings {
            // Trouble with the root itself concerns every shard.
            let is_root = relative.as_os_str().is_empty();
            let in_shard = self.run.options.shard.is_none_or(|shard| shard.holds(&relative));
            if is_root || in_shard && !self.exclusions.cover(&relative) {
                let path = if is_root { root.folder.clone() } else { root.folder.join(&relative) };
                let (root, membership) = (root.clone(), OnceLock::new());
                self.listing.entries.push(Entry {
                    root,
                    relative,
                    path,
                    found,
                    was_protected,
                    membership,
                });
            }
        }
    }
}

fn root(folder: PathBuf, sidecars: PathBuf, is_tree: bool) -> Arc<Root> {
    Arc::new(Root { key: hash(&names::path_bytes(&folder)), folder, sidecars, is_tree })
}

/// The absolute path without links, also for a path whose last parts do not exist.
fn resolve(path: &Path) -> PathBuf {
    let path = if path.as_os_str().is_empty() { Path::new(".") } else { path };
    match (path.canonicalize(), path.parent(), path.file_name()) {
        (Ok(real), ..) => real,
        (Err(_), Some(parent), Some(name)) => resolve(parent).join(name),
        _ => path.to_owned(),
    }
}
