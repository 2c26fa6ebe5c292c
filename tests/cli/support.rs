//! A scratch folder, the binary, and ways to harm a file.

use std::fs::{self, File, OpenOptions};
use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::time::{Duration, SystemTime};

use serde_json::Value;
use tempfile::TempDir;

pub const KIB: usize = 1 << 10;
pub const MIB: usize = 1 << 20;

/// The engines that do real work in this build.
pub const BACKENDS: &[&str] = if cfg!(feature = "gpu") { &["cpu", "gpu"] } else { &["cpu"] };

pub fn noise(length: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// Long ago, and not on a tick of any file system.
pub fn long_ago() -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::new(1_600_000_001, 234_567_800)
}

pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A folder with one protected file, `data`.
    pub fn protected(bytes: &[u8]) -> Self {
        let scratch = Self::new();
        scratch.write("data", bytes);
        scratch.run("protect data").expect(0, "protected");
        scratch
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// Over a protected file, this is rot: the modification time is always the same.
    pub fn write(&self, name: impl AsRef<Path>, bytes: &[u8]) {
        let path = self.path(&name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, bytes).unwrap();
        self.set_time(name, long_ago());
    }

    /// Overwrites some bytes and keeps the modification time.
    pub fn rot(&self, name: impl AsRef<Path>, offset: usize, bytes: &[u8]) {
        let time = self.time(&name);
        let mut file = self.open(name);
        file.seek(SeekFrom::Start(offset as u64)).unwrap();
        file.write_all(bytes).unwrap();
        file.set_modified(time).unwrap();
    }

    pub fn flip(&self, name: impl AsRef<Path>, offset: usize) {
        let byte = self.read(&name)[offset];
        self.rot(name, offset, &[byte ^ 0x10]);
    }

    pub fn open(&self, name: impl AsRef<Path>) -> File {
        OpenOptions::new().read(true).write(true).open(self.path(name)).unwrap()
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn time(&self, name: impl AsRef<Path>) -> SystemTime {
        self.path(name).metadata().unwrap().modified().unwrap()
    }

    pub fn set_time(&self, name: impl AsRef<Path>, time: SystemTime) {
        self.open(name).set_modified(time).unwrap();
    }

    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<String> =
            entries.map(|entry| entry.unwrap().file_name().to_string_lossy().into()).collect();
        names.sort();
        names
    }

    #[track_caller]
    pub fn assert_holds(&self, name: impl AsRef<Path>, bytes: &[u8]) {
        assert!(self.read(&name) == bytes, "{} has other bytes", name.as_ref().display());
    }

    /// The binary, with arguments split at spaces.
    pub fn plain(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hdecc"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
            .env("HDECC_STATE_DIR", self.path(".state"))
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn command(&self, arguments: &str) -> Command {
        self.plain(&format!("{arguments} --json"))
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.command(arguments).output().unwrap().into()
    }

    /// Scrub finds `data` repairable and changes nothing; repair restores `original`.
    #[track_caller]
    pub fn assert_repairs(&self, name: &str, options: &str, original: &[u8]) -> Ran {
        let (damaged, time) = (self.read(name), self.time(name));
        let scrubbed = self.run(&format!("scrub {name} {options}"));
        scrubbed.expect(1, "repairable");
        self.assert_holds(name, &damaged);
        self.run(&format!("repair {name} {options}")).expect(0, "repaired");
        self.assert_holds(name, original);
        assert_eq!(self.time(name), time);
        scrubbed
    }
}

#[derive(Debug)]
pub struct Ran {
    pub exit: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            exit: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Ran {
    pub fn lines(&self) -> impl Iterator<Item = Value> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap())
    }

    pub fn files(&self) -> Vec<Value> {
        self.lines().filter(|line| line.get("path").is_some()).collect()
    }

    /// `path status` for each file, with forward slashes.
    pub fn statuses(&self) -> Vec<String> {
        let text = |file: &Value, key: &str| file[key].as_str().unwrap().replace('\\', "/");
        self.files()
            .iter()
            .map(|file| format!("{} {}", text(file, "path"), text(file, "status")))
            .collect()
    }

    pub fn summary(&self) -> Value {
        self.lines().last().unwrap()["summary"].clone()
    }

    /// Checks the exit status, and that every file has this status. Returns the first.
    #[track_caller]
    pub fn expect(&self, exit: i32, status: &str) -> Value {
        let files = self.files();
        let is_right = self.exit == Some(exit)
            && !files.is_empty()
            && files.iter().all(|file| file["status"] == status);
        assert!(is_right, "wanted {exit} and {status}, got {:.2000}", format!("{self:?}"));
        files[0].clone()
    }

    #[track_caller]
    pub fn expect_all(&self, exit: i32, statuses: &[&str]) {
        assert_eq!(self.statuses(), statuses, "{self:?}");
        assert_eq!(self.exit, Some(exit), "{self:?}");
    }

    #[track_caller]
    pub fn expect_refusal(&self, exit: i32, cause: &str) {
        assert!(
            self.exit == Some(exit) && self.stderr.contains(cause),
            "wanted {exit} and {cause:?}, got {self:?}"
        );
    }
}

pub fn ranges(file: &Value) -> Vec<(usize, usize)> {
    let number = |damage: &Value, key: &str| damage[key].as_u64().unwrap() as usize;
    file["damage"]
        .as_array()
        .unwrap()
        .iter()
        .map(|damage| (number(damage, "offset"), number(damage, "length")))
        .collect()
}

#[track_caller]
pub fn assert_says(file: &Value, words: &str) {
    assert!(
        file["message"].as_str().is_some_and(|message| message.contains(words)),
        "{file} lacks {words:?}"
    );
}
