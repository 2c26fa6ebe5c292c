//! Reports as lines of JSON. Scripts depend on these fields: add to them, but change none.

use std::borrow::Cow;

use hdecc::archive::{Damage, FileReport, Status};
use serde::Serialize;
use serde_json::json;

use super::printer::Totals;

#[derive(Serialize)]
struct FileLine<'a> {
    path: Cow<'a, str>,
    status: Status,
    bytes: u64,
    damage: &'a [Damage],
    /// The exact bytes of a path that is not UTF-8.
    #[serde(skip_serializing_if = "Option::is_none")]
    path_hex: Option<String>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    mended: &'a [Damage],
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    sidecar_damaged: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    sidecar_bytes: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    survives: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<&'a str>,
}

pub fn line(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("every key is a string") + "\n"
}

pub fn file(report: &FileReport) -> String {
    let path = report.path.as_os_str();
    line(&FileLine {
        path: path.to_string_lossy(),
        status: report.status,
        bytes: report.bytes,
        damage: &report.damage,
        path_hex: path.to_str().is_none().then(|| crate::text::hex(path.as_encoded_bytes())),
        mended: &report.mended,
        sidecar_damaged: report.sidecar_damaged,
        sidecar_bytes: report.sidecar_bytes,
        survives: report.survives.as_deref(),
        message: report.message.as_deref(),
    })
}

pub fn summary(totals: &Totals<'_>) -> String {
    let paths: Vec<_> = totals.paths.iter().map(|path| path.to_string_lossy()).collect();
    let mut summary = json!({
        "command": totals.command,
        "paths": paths,
        "shard": totals.options.shard.map(|shard| shard.to_string()),
        "files": totals.summary.files(),
        "bytes": totals.summary.bytes,
        "sidecar_bytes": totals.summary.sidecar_bytes,
        "seconds": totals.elapsed.as_secs_f64(),
        "backend": totals.engine.backend().to_string(),
        "device": totals.engine.device(),
        "interrupted": totals.summary.interrupted,
        "exit_status": totals.exit.code(),
    });
    for (status, count) in totals.counts() {
        summary[status.to_string()] = count.into();
    }
    line(&json!({ "summary": summary }))
}
