//! From an open file to its sidecar's header.

use std::io::Seek;

use super::{Cover, Plan, Planner};
use crate::Result;
use crate::archive::format::{has_extension, npy};
use crate::archive::layout::Layout;
use crate::archive::medium::Medium;
use crate::archive::options::Protection;
use crate::archive::sidecar::Header;
use crate::archive::{names, os};

/// All that is settled about a sidecar before its file is read through.
pub(in crate::archive) struct Prepared {
    pub(in crate::archive) header: Header,
    pub(in crate::archive) cover: Cover,
    pub(in crate::archive) note: Option<String>,
}

pub(in crate::archive) fn prepare(
    planner: &Planner,
    protection: &Protection,
    medium: &Medium,
) -> Result<Prepared> {
    let is_npy =
        matches!(protection, Protection::Elements { .. }) || has_extension(&medium.path, "npy");
    let (npy, note) = match is_npy.then(|| read_geometry(medium)).transpose() {
        Ok(npy) => (npy, None),
        Err(cause) => (
            None,
            Some(format!("protected as plain bytes, as its .npy header cannot be used: {cause}")),
        ),
    };
    let long_name =
        names::long_name(&medium.path).map(os::name_to_bytes).unwrap_or_default().into_owned();
    let layout = Layout::new(Vec::new())?;
    let header = Header { layout, modified: medium.modified(), digest: 0, long_name, npy };
    let Plan { layout, cover } =
        planner.plan(protection, medium.len(), header.npy.as_ref(), header.extra_bytes())?;
    Ok(Prepared { header: Header { layout, ..header }, cover, note })
}

fn read_geometry(medium: &Medium) -> Result<npy::Geometry, String> {
    let mut file = &medium.file;
    file.rewind().map_err(|error| error.to_string())?;
    let geometry = npy::read_header(file)?.geometry;
    if geometry.data_end() > medium.len() {
        return Err("it promises more data than the file holds".into());
    }
    Ok(geometry)
}
