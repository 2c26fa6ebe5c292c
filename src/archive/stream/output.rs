//! Syndromes into a file.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use npyz::WriterBuilder;

use super::Arrays;
use crate::archive::draft::Draft;
use crate::archive::format::has_extension;
use crate::archive::medium::failed_to;
use crate::archive::os;
use crate::{Engine, Error, Result};

/// Writes the arrays' syndromes to a file: raw, or for a `.npy` name as one row of `uint8` each.
/// An older file of that name stays until the new one is whole.
pub fn write_syndromes(
    arrays: Arrays,
    engine: &dyn Engine,
    path: &Path,
    mut advanced: impl FnMut(u64),
) -> Result<()> {
    let existing = path.metadata().ok();
    let input = arrays.name.metadata().ok();
    if existing.as_ref().zip(input).is_some_and(|(output, input)| os::is_same_file(output, &input))
    {
        return Err(Error::invalid("output", format!("{} is the input", path.display())));
    }
    let failed = |error| failed_to("write", path)(error);
    // A device or a pipe is written directly, since renaming over it would replace it.
    let draft = match existing {
        Some(existing) if !existing.is_file() => None,
        _ => Some(Draft::create_unlocked(
            &path.canonicalize().unwrap_or_else(|_| path.to_owned()),
            None,
        )?),
    };
    let file = draft.as_ref().map_or_else(|| File::create(path), |draft| draft.file.try_clone());
    let mut output = io::BufWriter::new(file.map_err(failed)?);
    let row = arrays.syndrome_bytes() as u64;
    let copy_to = |write: &mut dyn FnMut(&[u8]) -> io::Result<()>| {
        arrays.syndromes(engine, |syndromes, read| {
            advanced(read);
            write(syndromes).map_err(failed)
        })
    };
    if has_extension(path, "npy") {
        let options = npyz::WriteOptions::<u8>::new().default_dtype().writer(&mut output);
        let mut npy = options.begin_2d(row).map_err(failed)?;
        copy_to(&mut |syndromes| npy.extend(syndromes.iter().copied()))?;
        npy.finish().map_err(failed)?;
    } else {
        copy_to(&mut |syndromes| output.write_all(syndromes))?;
    }
    output.flush().map_err(failed)?;
    draft.map_or(Ok(()), Draft::publish)
}
