//! Merging the JSON logs of several runs, for `hdecc report`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, BufRead, BufReader, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;
use serde::{Deserialize, Serialize};

use super::{Damage, FileReport, Shard, Status};

/// No more absent shards than this are named for one split.
const NAMED_SHARDS: usize = 1000;

/// One file's line of JSON. Scripts depend on these fields: add to them, but change none.
#[derive(Serialize, Deserialize)]
#[allow(missing_docs, reason = "the fields are those of `FileReport`")]
pub struct FileLine {
    pub path: String,
    pub status: Status,
    #[serde(default)]
    pub bytes: u64,
    #[serde(default)]
    pub damage: Vec<Damage>,
    /// The exact bytes of a path that is not UTF-8.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub path_hex: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub mended: Vec<Damage>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub sidecar_damaged: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sidecar_bytes: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub survives: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
}

impl From<FileReport> for FileLine {
    fn from(report: FileReport) -> Self {
        let path = report.path.as_os_str();
        Self {
            path: path.to_string_lossy().into_owned(),
            path_hex: path.to_str().is_none().then(|| hex(path.as_encoded_bytes())),
            status: report.status,
            bytes: report.bytes,
            damage: report.damage,
            mended: report.mended,
            sidecar_damaged: report.sidecar_damaged,
            sidecar_bytes: report.sidecar_bytes,
            survives: report.survives,
            output: report.output.map(|path| path.to_string_lossy().into_owned()),
            message: report.message,
        }
    }
}

/// Two lower-case digits for each byte.
pub fn hex(bytes: &[u8]) -> String {
    let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
    bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 15)]).collect()
}

/// The statuses, most urgent first. Those from [`Status::Repaired`] on need no attention.
pub const BY_URGENCY: [Status; 10] = [
    Status::Unrepairable,
    Status::Missing,
    Status::Error,
    Status::Repairable,
    Status::Modified,
    Status::Unprotected,
    Status::Repaired,
    Status::Skipped,
    Status::Clean,
    Status::Protected,
];

fn calmness(status: Status) -> usize {
    BY_URGENCY.iter().position(|&listed| listed == status).unwrap_or(0)
}

#[derive(Deserialize)]
struct SummaryLine {
    summary: RunSummary,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct RunSummary {
    command: String,
    paths: Vec<String>,
    shard: Option<String>,
    files: Option<u64>,
    interrupted: bool,
    /// In the output of an earlier report.
    problems: Vec<String>,
}

/// What the logs say between them.
pub struct Merged {
    /// Each file once, the most urgent first.
    pub files: Vec<FileLine>,
    /// Why the logs may not be the whole story.
    pub problems: Vec<String>,
    /// Shards, as `K/N`, of which no run finished.
    pub absent_shards: Vec<String>,
    /// Oddities that lose nothing.
    pub notes: Vec<String>,
}

/// Logs read so far.
#[derive(Default)]
pub struct Logs {
    files: BTreeMap<(String, Option<String>), FileLine>,
    /// For each command, its paths and a number of shards, the shards that finished.
    shards: BTreeMap<(String, Vec<String>, u64), BTreeSet<u64>>,
    /// Runs that no later one has finished, and the logs that hold them.
    interrupted: BTreeMap<(String, Vec<String>, Option<String>), String>,
    problems: Vec<String>,
    notes: Vec<String>,
}

impl Logs {
    /// A log that cannot be read is a problem to report, and no reason to ignore the others.
    pub fn add(&mut self, name: &str, log: io::Result<impl Read>) {
        if let Err(error) = log.and_then(|log| self.read(name, log)) {
            self.problems.push(format!("cannot read {name}: {error}"));
        }
    }

    fn read(&mut self, name: &str, log: impl Read) -> io::Result<()> {
        // Windows PowerShell saves UTF-16, which the byte-order mark gives away.
        let decoded = DecodeReaderBytesBuilder::new().utf8_passthru(true).build(log);
        let (mut runs, mut unsummed, mut foreign, mut broken) = (0, 0, 0, Vec::new());
        for (number, line) in (1..).zip(BufReader::new(decoded).split(b'\n')) {
            let line = line?;
            let line = String::from_utf8_lossy(&line);
            let line =
                line.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}' || c == '\x1a');
            if let Ok(file) = serde_json::from_str::<FileLine>(line) {
                unsummed += 1;
                self.add_file(file);
            } else if let Ok(SummaryLine { summary }) = serde_json::from_str(line) {
                if let Some(files) = summary.files.filter(|&files| files > unsummed) {
                    self.problems.push(format!(
                        "{name} was cut short: it lists {unsummed} of a run's {files} files"
                    ));
                } else if summary.files.is_some_and(|files| files < unsummed) {
                    self.notes.push(format!(
                        "{name} holds a run that was cut short, and then a whole one"
                    ));
                }
                self.add_run(name, summary);
                (runs, unsummed) = (runs + 1, 0);
            } else if line.starts_with('{') {
                broken.push(number);
            } else if !line.is_empty() {
                foreign += 1;
            }
        }
        if runs + unsummed == 0 && foreign > 0 {
            self.problems
                .push(format!("{name} is not the output of protect, scrub or repair with --json"));
        } else if unsummed > 0 || runs == 0 {
            self.problems.push(format!("{name} was cut short: it does not end with a summary"));
        } else if let Some(first) = broken.first() {
            let count = broken.len();
            self.problems.push(format!("{name} was cut short or garbled: {count} of its lines, from line {first}, cannot be read"));
        } else if foreign > 0 {
            self.notes
                .push(format!("{name} has {foreign} lines that are not JSON, which are ignored"));
        }
        Ok(())
    }

    /// Logs from two machines may name the same path, so only a cure outranks worse news.
    fn add_file(&mut self, file: FileLine) {
        let key = (file.path.clone(), file.path_hex.clone());
        let stands = self.files.get(&key).is_some_and(|earlier| {
            let is_cured = matches!(
                (earlier.status, file.status),
                (Status::Repairable | Status::Modified, Status::Repaired)
                    | (Status::Modified | Status::Unprotected, Status::Protected)
            );
            // A mended copy leaves the file itself as it was.
            (!is_cured || file.output.is_some()) && calmness(earlier.status) < calmness(file.status)
        });
        if !stands {
            self.files.insert(key, file);
        }
    }

    fn add_run(&mut self, name: &str, mut run: RunSummary) {
        for path in &mut run.paths {
            *path = path.trim_start_matches("./").trim_end_matches('/').to_owned();
        }
        self.problems.extend(run.problems);
        if let Some(shard) = run.shard.as_deref().and_then(|shard| shard.parse::<Shard>().ok()) {
            let finished = self
                .shards
                .entry((run.command.clone(), run.paths.clone(), shard.count))
                .or_default();
            finished.extend((!run.interrupted).then_some(shard.index));
        }
        let key = (run.command, run.paths, run.shard);
        if run.interrupted {
            self.interrupted.insert(key, name.to_owned());
        } else {
            self.interrupted.remove(&key);
        }
    }

    /// Ends the reading.
    pub fn merge(mut self) -> Merged {
        let cut = |name: &String| format!("{name} was cut short: its run was interrupted");
        self.problems.extend(self.interrupted.values().map(cut));
        let mut absent_shards = Vec::new();
        for ((command, paths, count), finished) in &self.shards {
            let absent = (0..*count).filter(|index| !finished.contains(index)).take(NAMED_SHARDS);
            let absent: Vec<String> = absent.map(|index| format!("{index}/{count}")).collect();
            if !absent.is_empty() {
                let (shards, are) =
                    if absent.len() == 1 { ("shard", "is") } else { ("shards", "are") };
                self.problems.push(format!(
                    "{shards} {} of the {command} {are} absent ({})",
                    absent.join(", "),
                    paths.join(", ")
                ));
            }
            absent_shards.extend(absent);
        }
        let mut files: Vec<FileLine> = self.files.into_values().collect();
        files.sort_by_key(|file| calmness(file.status));
        Merged { files, problems: self.problems, absent_shards, notes: self.notes }
    }
}
